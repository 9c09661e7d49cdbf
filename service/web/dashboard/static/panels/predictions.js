// What each model says, always beside how often it has been shown to be right.

import { Resource } from "../lib/api.js";
import { nowS } from "../lib/clock.js";
import { h } from "../lib/dom.js";
import { capitalised, percent, timeOfDay } from "../lib/format.js";
import { advice } from "../live/advice.js";
import { bar, panel } from "../ui/parts.js";
import { explainButton } from "./explanation.js";
import { kindOf, recentLine, scoreLine } from "./models.js";

const N_SHOWN = 4;
const POLL_MS = 5000;
// Long enough to press the button that was aimed at.
const HOLD_S = 3;

/** Each is `({ scope, person, model, prediction }) => element or null`, for a prediction's row. */
const ACTIONS = [explainButton];

export function predictionsPanel(scope, person) {
  const models = new Resource(`${person.url}/models`, []).poll(scope, POLL_MS);
  const speaking = () =>
    models.value.filter(({ name, active }) => active && predictionsOf(person, name).length);
  const render = (model, inner) => modelSection(inner, person, model, models);
  return panel(
    "Predictions",
    scope.list(h(".models"), speaking, render, ({ name }) => name),
  );
}

function predictionsOf(person, model) {
  return person.predictions.filter((prediction) => prediction.model === model).slice(0, N_SHOWN);
}

function modelSection(scope, person, model, models) {
  const list = h("ol.predictions");
  let shown = [];
  // The rows hold still for a moment after the pointer or Tab moves onto a button. A pointer or a
  // focus that merely rests there holds nothing.
  let aimedS = -Infinity;
  scope.listen(list, "pointermove", ({ target }) => target.closest("button") && (aimedS = nowS()));
  scope.listen(list, "keyup", ({ key }) => key === "Tab" && (aimedS = nowS()));
  scope.listen(list, "click", () => (aimedS = -Infinity));
  const isHeld = () => nowS() - aimedS < HOLD_S;
  const read = () => (shown = isHeld() ? shown : predictionsOf(person, model.name));
  const render = (prediction, inner) => predictionRow({ scope: inner, person, model, prediction });
  scope.list(list, read, render, ({ seq }) => seq);
  scope.keep(() => list.classList.toggle("old", !person.fresh("prediction")));
  const latest = () => models.value.find(({ name }) => name === model.name) ?? model;
  const title = h("h3.clipped", `${model.name} reads ${kindOf(model.card)}`);
  return h("section", title, scoreLine(model.card), scope.live(latest, recentLine, h("p.hint")), list);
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
