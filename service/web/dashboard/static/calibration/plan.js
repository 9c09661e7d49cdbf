// Choosing what a calibration shows, and for how long.

import { h } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";
import { field, form, select, submitButton } from "../ui/controls.js";
import { hint } from "../ui/parts.js";
import { drawnFace } from "./faces.js";
import { clinicPictures, DRAWN_FACES, pictureUrl } from "./stimuli.js";

// More trials make a better model and a surer verdict, and tire the person.
const USUAL_EACH = 30;
const FEWEST_EACH = 6;
const MOST_EACH = 200;
// A cross, a picture, and a typical answer.
const TRIAL_S = 4.5;

/** `start({ stimuli, nEach })` runs it. */
export function planForm(scope, pictures, isPaused, start) {
  const source = select({}, []);
  const sources = () =>
    [pictures.value.length > 1 && "Your pictures", "Drawn faces"].filter(Boolean);
  scope.live(sources, (names) => names.map((name) => h("option", name)), source);
  const isDrawn = () => source.value === "Drawn faces";
  const stimuli = () => (isDrawn() ? DRAWN_FACES : clinicPictures(pictures.value));
  const limits = { min: FEWEST_EACH, max: MOST_EACH, required: true };
  const nEach = h("input", { type: "number", value: USUAL_EACH, ...limits });
  const minutes = () => Math.ceil((nEach.value * stimuli().labels.length * TRIAL_S) / 60);
  return form(
    () => start({ stimuli: stimuli(), nEach: Number(nEach.value) }),
    hint(
      "The person sees labelled pictures while their EEG is measured. Insula learns their response " +
        "to each kind, and then tests whether it can tell the kinds apart better than chance.",
    ),
    scope.live(() => (isDrawn() ? null : pictures.value), previews, h("ul.previews")),
    h(
      ".inline-form",
      field("Show", source),
      field("Times for each kind", nEach),
      scope.live(isPaused, (paused) => submitButton(paused ? "Continue" : "Start calibration")),
    ),
    scope.live(minutes, (count) => hint(`This takes about ${count} min. It can be paused.`)),
  );
}

function previews(sets) {
  const preview = (label, picture) => h("li", picture, h("span.clipped", capitalised(label)));
  if (!sets) return DRAWN_FACES.labels.map((label) => preview(label, drawnFace(label)));
  return sets.map(({ label, files }) =>
    preview(label, h("img", { src: pictureUrl(label, files[0]), alt: "" })),
  );
}
