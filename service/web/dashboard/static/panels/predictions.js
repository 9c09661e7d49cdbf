// What each model says, always beside how often it has been shown to be right.

import { Resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { capitalised, percent, timeOfDay } from "../lib/format.js";
import { advice } from "../live/advice.js";
import { bar, panel } from "../ui/parts.js";
import { explainButton } from "./explanation.js";
import { scoreLine } from "./models.js";

const N_SHOWN = 4;
const POLL_MS = 5000;

/** Each is `({ scope, person, model, prediction }) => element or null`, for a prediction's row. */
const ACTIONS = [explainButton];

export function predictionsPanel(scope, person) {
  const models = new Resource(`${person.url}/models`, []).poll(scope, POLL_MS);
  const speaking = () =>
    models.value.filter(({ name, active }) => active && predictionsOf(person, name).length);
  const render = (model, inner) => modelSection(inner, person, model);
  return panel(
    "Predictions",
    scope.list(h(".models"), speaking, render, ({ name }) => name),
  );
}

function predictionsOf(person, model) {
  return person.predictions.filter((prediction) => prediction.model === model).slice(0, N_SHOWN);
}

function modelSection(scope, person, model) {
  const list = h("ol.predictions");
  let shown = [];
  // The rows hold still under the pointer or the keyboard, so that an action hits the one meant.
  const isHeld = () => list.matches(":has(button:hover), :focus-within");
  const read = () => (shown = isHeld() ? shown : predictionsOf(person, model.name));
  const render = (prediction, inner) => predictionRow({ scope: inner, person, model, prediction });
  scope.list(list, read, render, ({ seq }) => seq);
  scope.keep(() => list.classList.toggle("old", !person.fresh("prediction")));
  return h("section", h("h3.clipped", model.name), scoreLine(model.card), list);
}

function predictionRow(context) {
  const { valid, reason, label, confidence, t } = context.prediction;
  const { problem, remedy } = advice(reason, "prediction");
  const verdict = valid
    ? [
        h("strong.clipped", capitalised(label)),
        bar(confidence),
        h("span.number", percent(confidence)),
      ]
    : h("span.refused", h("strong", `${problem}. `), remedy);
  const time = h("time", timeOfDay(context.person.presentT - t, "medium"));
  return h(
    "li",
    time,
    verdict,
    ACTIONS.map((action) => action(context)),
  );
}
