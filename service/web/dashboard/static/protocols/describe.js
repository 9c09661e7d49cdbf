// Protocols, in the words that a clinician reads.

import { h } from "../lib/dom.js";
import { counted, duration, percent } from "../lib/format.js";

const BEATS = ["ppg", "ecg", "ibi"];

export const BODY_MEASURES = {
  bpm: { name: "Heart rate", unit: "BPM", digits: 1, kinds: [...BEATS, "hr"], leastSpan: 10 },
  arousal: { name: "Arousal", unit: "", digits: 2, kinds: [...BEATS, "hr", "eda"], leastSpan: 0.2 },
  coherence: { name: "Coherence", unit: "", digits: 2, kinds: BEATS, leastSpan: 0.2 },
  rmssd_ms: { name: "HRV (RMSSD)", unit: "ms", digits: 1, kinds: BEATS, leastSpan: 10 },
  eda: { name: "Skin conductance", unit: "µS", digits: 2, kinds: ["eda"], leastSpan: 0.2 },
};
export const BANDS = ["delta", "theta", "alpha", "smr", "beta", "gamma"];

export const bandName = (band) => (band === "smr" ? "SMR" : band);

export function measureOf(measure) {
  if (Object.hasOwn(BODY_MEASURES, measure)) return BODY_MEASURES[measure];
  const bands = measure.split("/").map((band) => bandName(band.trim()));
  const [unit, digits] = bands.length > 1 ? ["", 2] : ["µV²", 1];
  return { name: `EEG ${bands.join("/")}`, unit, digits, kinds: ["eeg"], leastSpan: 1 };
}

export function amount(measure, value) {
  const { unit, digits } = measureOf(measure);
  return `${value.toFixed(digits)} ${unit}`.trim();
}

export function lengthOf({ block }) {
  const seconds = block.reduce((sum, each) => sum + (each.seconds || 0), 0);
  return `${counted(block.length, "block")}, ${duration(seconds)}`;
}

export function describeBlock({ baseline, pacer, feedback, game, practice }) {
  const parts = [
    baseline && "Baseline",
    pacer &&
      (pacer.resonance ? "Pacer at their own rate" : `Pacer at ${pacer.per_min ?? 6} a minute`),
    feedback && describeFeedback(feedback),
    game && "Game",
    practice && "Naming faces",
  ];
  return parts.filter(Boolean).join(" · ");
}

function describeFeedback({ measure, direction = "up", success = 0.7, threshold, hold_down }) {
  const aim = threshold ? `past ${amount(measure, threshold)}` : `for ${percent(success)} success`;
  const held = hold_down?.length ? `, with ${hold_down.map(bandName).join(" and ")} held down` : "";
  return `${measureOf(measure).name} ${direction} ${aim}${held}`;
}

/** The blocks side by side, each as wide as it is long. `doneOf(number)` is from 0 to 1. */
export function timeline(scope, { block: blocks }, doneOf = () => 0) {
  const segment = (block, index) => {
    const done = h("span");
    scope.keep(() => (done.style.width = `${100 * doneOf(index + 1)}%`));
    const look = block.feedback ? ".trains" : "";
    const element = h(`li${look}`, { title: block.name }, done, h("small.clipped", block.name));
    element.style.flexGrow = block.seconds;
    return element;
  };
  return h("ol.timeline", { "aria-label": "Blocks" }, blocks.map(segment));
}
