// A participant's models: how good each is, and which of them run.

import { api, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { moment, percent } from "../lib/format.js";
import { button, linkButton } from "../ui/controls.js";
import { confirmDeletion } from "../ui/dialog.js";
import { badge, panel, row, rows } from "../ui/parts.js";

export function scoreLine({ balanced_accuracy, interval, chance, validated, n_folds, simulated }) {
  const measured = [
    "Right ",
    h("strong", percent(balanced_accuracy)),
    ` of the time (${interval.map(percent).join(" to ")}); chance is `,
    h("strong", percent(chance)),
    ". ",
  ];
  return h(
    "span.score",
    n_folds ? measured : "Its accuracy has not been measured. ",
    !validated && badge("Not shown to beat chance", "warn"),
    simulated && badge("Trained on simulated signals", "simulated"),
  );
}

/** How a model has done on labelled trials since it was trained. */
export function recentLine({ lapsed, recent: { trials, right } }) {
  return [
    trials > 0 && h("span", `Since then: right on ${right} of its last ${trials} trials. `),
    lapsed && badge("Fallen to chance", "warn"),
  ];
}

/** What its label means: a model of pictures says nothing of feelings. */
export function kindOf(card) {
  return card.inputs.kind === "trials" ? "what was seen" : "the person's state";
}

export function modelsPanel(scope, person, models) {
  const render = (model) => modelRow(person.url + path`/models/${model.name}`, model, models);
  return panel("Models", rows(scope, models, render, "None yet. A calibration makes one."));
}

function originLine({ created_at, picture_sets, try: nTry }) {
  const pictures = picture_sets.length ? `, from ${picture_sets.join(" and ")}` : "";
  return created_at && `Made ${moment(created_at)}${pictures}${nTry > 1 ? `, at try ${nTry}` : ""}. `;
}

function modelRow(url, model, models) {
  const { name, active, personal, problem, card } = model;
  const about = () => `Reads ${kindOf(card)}: ${card.classes.join(", ")}. `;
  const toggle = () => api.put(url, { active: !active }).then(() => models.reload());
  const erase = () => api.delete(url).then(() => models.reload());
  const confirm = () => confirmDeletion(`Delete ${name}?`, "Its calibration goes with it.", erase);
  return row(
    [name, " ", active && badge("In use", "good")],
    card ? [h("span", about(), originLine(model)), scoreLine(card), recentLine(model)] : problem,
    personal && card && linkButton("Report", `${url}/report`, { target: "_blank" }),
    personal && card && button(active ? "Stop using" : "Use", toggle),
    personal && button(null, confirm, { symbol: "remove", look: "quiet", name: `Delete ${name}` }),
  );
}
