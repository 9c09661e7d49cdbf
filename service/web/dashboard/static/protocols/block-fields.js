// The fields of one block, in the editor.

import { h } from "../lib/dom.js";
import { refresh } from "../lib/scope.js";
import { field } from "../ui/controls.js";
import { bandName, BODY_MEASURES, measureOf } from "./describe.js";
import { choice, flag, listInput, numberInput, textInput, tick } from "./inputs.js";

const FIRST_PACER = { per_min: 6, ratio: [1, 1] };
const FIRST_FEEDBACK = { measure: "bpm", direction: "down", success: 0.7 };
const DIRECTIONS = [
  ["up", "Higher"],
  ["down", "Lower"],
];
const THRESHOLDS = [
  ["success", "Adapts"],
  ["threshold", "Fixed"],
];

export function blockFields(scope, block, bandNames) {
  const optional = (label, key, first) =>
    tick(label, key in block, (isOn) => {
      if (isOn) block[key] = structuredClone(first);
      else delete block[key];
      refresh();
    });
  const whenOn = (key, render) =>
    scope.live(
      () => key in block,
      (isOn, inner) => isOn && render(block[key], inner),
    );
  return [
    h(
      ".inline-form",
      field("Name", textInput(block, "name", { required: true })),
      field("Seconds", numberInput(block, "seconds", { min: 1, max: 14400 })),
    ),
    field("Instruction", textInput(block, "instruction"), "Shown on the person's screen."),
    h(
      ".ticks",
      flag("Take the baseline", block, "baseline"),
      optional("Pace the breathing", "pacer", FIRST_PACER),
      optional("Give feedback", "feedback", FIRST_FEEDBACK),
      flag("Play the game", block, "game"),
      flag("Practise naming faces", block, "practice"),
    ),
    whenOn("pacer", pacerFields),
    whenOn("feedback", (feedback, inner) => feedbackFields(inner, feedback, bandNames)),
  ];
}

function pacerFields(pacer) {
  Object.assign(pacer, { ...structuredClone(FIRST_PACER), ...pacer });
  return h(
    "fieldset",
    h("legend", "Pacer"),
    h(
      ".inline-form",
      field("Breaths a minute", numberInput(pacer, "per_min", { min: 3, max: 20 })),
      field("Count in", numberInput(pacer.ratio, 0, { min: 0.1 })),
      field("Count out", numberInput(pacer.ratio, 1, { min: 0.1 })),
    ),
    flag("Use the person's own best pace, if a sweep has found it", pacer, "resonance"),
  );
}

function feedbackFields(scope, feedback, bandNames) {
  if (!("threshold" in feedback)) feedback.success ??= FIRST_FEEDBACK.success;
  const read = () => [feedback.measure, "success" in feedback, bandNames()];
  const render = ([, follows, bands]) => [
    h(
      ".inline-form",
      measureFields(feedback, bands),
      field(
        "Reward",
        choice(feedback.direction ?? "up", DIRECTIONS, (to) => (feedback.direction = to)),
      ),
      thresholdFields(feedback, follows),
    ),
    isEeg(feedback.measure) && eegFields(feedback, bands),
  ];
  return h("fieldset", h("legend", "Feedback"), scope.live(read, render));
}

function measureFields(feedback, bands) {
  const [measure, over = ""] = feedback.measure.split("/").map((part) => part.trim());
  const choose = (first, second) => {
    feedback.measure = isEeg(first) && second && second !== first ? `${first}/${second}` : first;
    if (!isEeg(first)) for (const key of ["channels", "hold_down"]) delete feedback[key];
    refresh();
  };
  const measures = [...Object.keys(BODY_MEASURES), ...bands].map((key) => [
    key,
    measureOf(key).name,
  ]);
  const others = bands.filter((band) => band !== measure).map((band) => [band, bandName(band)]);
  return [
    field(
      "Measure",
      choice(measure, measures, (first) => choose(first, over)),
    ),
    isEeg(measure) &&
      field(
        "Divided by",
        choice(over, [["", "Nothing"], ...others], (to) => choose(measure, to)),
      ),
  ];
}

function thresholdFields(feedback, follows) {
  const choose = (key) => {
    delete feedback.threshold;
    if (key === "success") feedback.success = FIRST_FEEDBACK.success;
    else delete feedback.success;
    refresh();
  };
  const { unit } = measureOf(feedback.measure);
  return [
    field("Threshold", choice(follows ? "success" : "threshold", THRESHOLDS, choose)),
    follows
      ? field("Success (%)", numberInput(feedback, "success", { min: 5, max: 95 }, 100))
      : field(unit ? `At (${unit})` : "At", numberInput(feedback, "threshold", { min: 0 })),
  ];
}

function eegFields(feedback, bands) {
  const hold = (band, isOn) => {
    const others = (feedback.hold_down ?? []).filter((each) => each !== band);
    feedback.hold_down = isOn ? [...others, band] : others;
  };
  const held = (band) =>
    tick(bandName(band), !!feedback.hold_down?.includes(band), (isOn) => hold(band, isOn));
  return [
    field(
      "Electrodes",
      listInput(feedback, "channels"),
      "Such as C3, Cz, C4. Leave it empty for all.",
    ),
    h(
      ".ticks",
      { role: "group", "aria-label": "Hold down" },
      h("strong", "Hold down"),
      bands.map(held),
    ),
  ];
}

function isEeg(measure) {
  return !Object.hasOwn(BODY_MEASURES, measure);
}
