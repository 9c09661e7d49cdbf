// A calibration from plan to verdict. The service holds its state, so a reload loses nothing.

import { api, ApiError, Resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { capitalised, counted, percent } from "../lib/format.js";
import { modelsPanel } from "../panels/models.js";
import { button } from "../ui/controls.js";
import { confirmDeletion } from "../ui/dialog.js";
import { bar, hint, notice, panel } from "../ui/parts.js";
import { picturesPanel } from "./pictures.js";
import { planForm } from "./plan.js";
import { Stage } from "./stage.js";
import { trialOrder } from "./stimuli.js";

const POLL_MS = 1000;
const PICTURES_POLL_MS = 5000;

export function calibrationTab(scope, person, clinic) {
  const url = `${person.url}/calibration`;
  const progress = new Resource(url, { status: "idle", counts: [] }).poll(scope, POLL_MS);
  const pictures = new Resource("v1/pictures", []).poll(scope, PICTURES_POLL_MS);
  const models = new Resource(`${person.url}/models`, []);
  scope.watch(
    () => progress.value.status,
    () => models.reload(),
  );

  const train = () => api.post(`${url}/stop`).then(() => progress.reload());
  const discard = () => api.delete(url).then(() => progress.reload());
  const collect = async ({ stimuli, nEach }) => {
    if (!person.has("eeg")) throw new ApiError("Connect the EEG first.");
    await progress.reload();
    if (progress.value.status !== "collecting") {
      progress.value = await api.post(url, { recipe: "erp", classes: stimuli.labels });
    }
    const order = trialOrder(nEach, shownSoFar(progress.value, stimuli.labels));
    if (await new Stage(scope, person, clinic.clock, stimuli).run(order)) await train();
  };

  const plan = planForm(scope, pictures, () => progress.value.status === "collecting", collect);
  scope.keep(() => (plan.hidden = progress.value.status === "training"));
  const status = scope.live(
    () => ({ ...progress.value, isValidated: isValidated(models, progress.value.model) }),
    (state) => describe(state, train, discard),
    h("div", { role: "status" }),
  );
  const needsEeg = scope.live(
    () => person.has("eeg"),
    (hasEeg) => !hasEeg && notice("info", "This needs EEG, and none is connected for this person."),
  );
  return h(
    ".columns",
    h(
      ".column.wide",
      panel("Calibrate with pictures", status, needsEeg, plan),
      modelsPanel(scope, person, models),
    ),
    h(".column", picturesPanel(scope, pictures)),
  );
}

function shownSoFar({ counts }, labels) {
  const countOf = (label) => counts.find((each) => each.label === label)?.count ?? 0;
  return new Map(labels.map((label) => [label, countOf(label)]));
}

function isValidated(models, name) {
  return models.value.find((model) => model.name === name)?.card?.validated;
}

function describe({ status, counts, progress, message, isValidated }, train, discard) {
  const confirm = () => confirmDeletion("Discard this calibration?", "No model is made.", discard);
  if (status === "collecting") {
    const total = counts.reduce((sum, { count }) => sum + count, 0);
    const text = `Paused after ${counted(total, "picture")}.`;
    return notice("info", text, button("Train now", train), button("Discard", confirm));
  }
  if (status === "training") {
    const text = `Training, and testing against chance: ${percent(progress)}`;
    return [notice("info", text), bar(progress), hint("You can leave this page meanwhile.")];
  }
  if (status === "failed")
    return notice("warn", [h("strong", "No model was made. "), capitalised(message)]);
  if (status !== "done" || isValidated === undefined) return null;
  const verdict = isValidated ? "The model works. " : "The model cannot be trusted. ";
  return notice(isValidated ? "good" : "warn", [h("strong", verdict), message]);
}
