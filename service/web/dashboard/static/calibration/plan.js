// Choosing what a calibration shows, and for how long.

import { ApiError } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";
import { field, form, select, submitButton, tickBox } from "../ui/controls.js";
import { hint, notice } from "../ui/parts.js";
import { DRAWN_LABELS, drawnFace } from "./faces.js";
import { pictureUrl } from "./pictures.js";
import { ROUND_S } from "./scripts.js";
import { describeStock, stockOf, triesNotice } from "./stock.js";

// More trials make a better model and a surer verdict, and tire the person.
const PICTURES_EACH = { value: 30, min: 6, max: 200 };
const ROUNDS_EACH = { value: 8, min: 4, max: 30 };
// A cross, a picture, and a typical answer; and what a round takes besides its quiet time.
const TRIAL_S = 4.5;
const RATING_S = 10;
// A model is tested on pictures that it has not learnt. With fewer of a kind it cannot pass.
const FEWEST_DIFFERENT = 4;
const SCALES = [
  ["valence", "Good or bad"],
  ["arousal", "Calm or not"],
];
const SIGNALS = [
  ["state", "EEG", ["eeg"], "Connect the EEG first."],
  ["body", "The body", ["ppg", "ecg", "ibi", "hr", "eda", "resp"], "Connect a heart, skin or breath sensor first."],
];

/** `start(plan)` takes the body of the route that starts a calibration. */
export function picturesForm(scope, person, pictures, stock, start) {
  const source = select({}, []);
  const sources = () => [pictures.value.length > 1 && "Your pictures", "Drawn faces"].filter(Boolean);
  scope.live(sources, (names) => names.map((name) => h("option", name)), source);
  const sets = () => (source.value === "Drawn faces" ? null : pictures.value);
  const labels = () => sets()?.map(({ label }) => label) ?? DRAWN_LABELS;
  const nEach = h("input", { type: "number", required: true, ...PICTURES_EACH });
  const submit = ({ earlier }) => {
    if (!person.has("eeg")) throw new ApiError("Connect the EEG first.");
    const task = { shows: sets() ? "pictures" : "faces", n_each: Number(nEach.value) };
    return start({ recipe: "erp", task, with_earlier: !!earlier });
  };
  return form(
    submit,
    hint(
      "The person sees labelled pictures while their EEG is measured. Insula learns their response " +
        "to each kind, and then tests whether it can tell the kinds apart better than chance. ",
      "Such a model reads what was seen, not what is felt.",
    ),
    scope.live(
      () => person.has("eeg"),
      (hasEeg) => !hasEeg && notice("info", "This needs EEG, and none is connected for this person."),
    ),
    scope.live(sets, previews, h("ul.previews")),
    scope.live(() => sets()?.find(({ files }) => files.length < FEWEST_DIFFERENT)?.label, tooFew),
    scope.live(() => stock.value.failed_tries.seen, triesNotice),
    scope.live(() => stockOf(stock, labels()), earlierChoice),
    h(
      ".inline-form",
      field("Show", source),
      field("Times for each kind", nEach),
      submitButton("Start calibration"),
    ),
    scope.live(() => nEach.value * labels().length * TRIAL_S, length),
  );
}

export function feelingsForm(scope, person, stock, start) {
  const nEach = h("input", { type: "number", required: true, ...ROUNDS_EACH });
  const submit = ({ shows, recipe }) => {
    const [, , kinds, remedy] = SIGNALS.find(([each]) => each === recipe);
    if (!person.has(...kinds)) throw new ApiError(remedy);
    return start({ recipe, task: { shows, n_each: Number(nEach.value) } });
  };
  return form(
    submit,
    hint(
      "In each round the person thinks of something for half a minute, and then says how they felt. " +
        "Insula learns from their ratings, so such a model reads what is felt. Many do not pass.",
    ),
    scope.live(() => stock.value.failed_tries.felt, triesNotice),
    h(
      ".inline-form",
      field("Feeling", select({ name: "shows" }, SCALES)),
      field("Read from", select({ name: "recipe" }, SIGNALS)),
      field("Rounds of each", nEach),
      submitButton("Start rounds", ""),
    ),
    scope.live(() => 2 * nEach.value * (ROUND_S + RATING_S), length),
  );
}

function length(seconds) {
  return hint(`This takes about ${Math.ceil(seconds / 60)} min. It can be paused.`);
}

function tooFew(label) {
  const cause = `A model is tested on pictures that it has not learnt, so “${label}” needs`;
  return label && notice("warn", `${cause} ${FEWEST_DIFFERENT} different ones at least.`);
}

function earlierChoice(stored) {
  if (!stored.nTrials) return null;
  const choice = tickBox("earlier", `Learn from their earlier trials too: ${describeStock(stored)}`);
  choice.control.checked = true;
  return choice;
}

function previews(sets) {
  const preview = (label, picture) => h("li", picture, h("span.clipped", capitalised(label)));
  if (!sets) return DRAWN_LABELS.map((label, n) => preview(label, drawnFace(label, 5 * n + 1)));
  return sets.map(({ label, files }) =>
    preview(label, h("img", { src: pictureUrl(label, files[0]), alt: "" })),
  );
}
