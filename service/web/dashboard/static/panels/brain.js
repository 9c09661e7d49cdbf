// EEG band power, and how well each electrode sits.

import { scalpMap } from "../charts/scalp.js";
import { h } from "../lib/dom.js";
import { capitalised, percent } from "../lib/format.js";
import { refresh } from "../lib/scope.js";
import { advice } from "../live/advice.js";
import { bar, hint, panel } from "../ui/parts.js";

const BANDS_HZ = { delta: "1–4", theta: "4–8", alpha: "8–13", beta: "13–30", gamma: "30–45" };
const MOST_NAMED = 6;

export function brainPanel(scope, person) {
  const bands = h("fieldset.bands", h("legend", "Share of power"));
  bands.append(...Object.keys(BANDS_HZ).map((band) => bandChoice(scope, person, band)));
  const electrodes = () => person.fresh("eeg_channels")?.channels ?? [];
  const placed = () => {
    const field = `${bands.querySelector(":checked").value}_uv2`;
    return electrodes().flatMap((each) => (each.placed ? { ...each, power: each[field] } : []));
  };
  return panel(
    "Brain",
    h(".brain", scalpMap(scope, placed), h("div", bands, hint("Contact: ● good  ○ fair  ✕ none"))),
    scope.live(
      () => contactNotes(person, electrodes()),
      (notes) => notes.map(contactNote),
      h(".contact"),
    ),
  );
}

/** A band's share, which also chooses that band for the map. */
function bandChoice(scope, person, band) {
  const read = () => {
    const reading = person.reading("eeg_bands");
    return reading.valid ? Number(reading[band].toFixed(2)) : null;
  };
  const attributes = { type: "radio", name: "band", value: band, checked: band === "alpha" };
  return h(
    "label",
    { title: `${BANDS_HZ[band]} Hz` },
    h("input", { ...attributes, onchange: refresh }),
    h("span", capitalised(band)),
    scope.live(read, (share) => [
      bar(share ?? 0),
      h("span.number", share === null ? "–" : percent(share)),
    ]),
  );
}

/** `[heading, text]` pairs: the electrodes with each fault, or that all is well. */
function contactNotes(person, electrodes) {
  if (!electrodes.length) {
    const { problem, remedy } = advice(person.reading("eeg_channels").reason);
    return [[problem, remedy]];
  }
  const reasons = new Set(electrodes.map(({ reason }) => reason).filter(Boolean));
  if (!reasons.size) return [["Good contact", `All ${electrodes.length} electrodes are usable.`]];
  return [...reasons].sort().map((reason) => {
    const names = electrodes.filter((each) => each.reason === reason).map(({ name }) => name);
    const { problem, remedy } = advice(reason, "eeg_bands");
    const where = names.length > MOST_NAMED ? `${names.length} electrodes` : names.join(", ");
    return [`${problem} (${where})`, remedy];
  });
}

function contactNote([heading, text]) {
  return h("p", h("strong", `${heading}. `), text);
}
