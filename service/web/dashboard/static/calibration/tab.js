// A calibration from plan to verdict. The service holds both, so every screen shows the same.

import { api, Resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { capitalised, counted, percent } from "../lib/format.js";
import { modelsPanel } from "../panels/models.js";
import { button } from "../ui/controls.js";
import { confirmDeletion } from "../ui/dialog.js";
import { bar, hint, notice, panel } from "../ui/parts.js";
import { picturesPanel } from "./pictures.js";
import { feelingsForm, picturesForm } from "./plan.js";
import { scriptFor } from "./scripts.js";
import { Stage } from "./stage.js";
import { growthPanel, storedTrials } from "./stock.js";

const POLL_MS = 1000;
const LISTS_POLL_MS = 5000;
const FELT_RECIPES = ["state", "asymmetry", "body"];

export function calibrationTab(scope, person, clinic) {
  const url = `${person.url}/calibration`;
  const progress = new Resource(url, { status: "idle", counts: [] }).poll(scope, POLL_MS);
  const pictures = new Resource("v1/pictures", []).poll(scope, LISTS_POLL_MS);
  const models = new Resource(`${person.url}/models`, []).poll(scope, LISTS_POLL_MS);
  const stock = storedTrials(person).poll(scope, LISTS_POLL_MS);
  scope.watch(
    () => progress.value.status,
    () => [models, stock].forEach((list) => list.reload()),
  );

  const train = () => api.post(`${url}/stop`).finally(() => progress.reload());
  const discard = () => api.delete(url).then(() => progress.reload());
  const resume = async () => {
    const stage = new Stage(scope, person, clinic.clock);
    if (await stage.run(scriptFor(progress.value.task)).finally(() => progress.reload())) await train();
  };
  const start = async (plan) => {
    progress.value = await api.post(url, plan);
    // The form gives way to the status now, so a failure is told as one of Continue's is.
    button("Continue", resume).click();
  };

  const isUnderWay = () => ["collecting", "training"].includes(progress.value.status);
  const section = (title, isFelt, form) => {
    const isMine = () => FELT_RECIPES.includes(progress.value.recipe) === isFelt;
    const read = () => isMine() && { ...progress.value, ...outcome(models, progress.value.model) };
    const render = (state) => state && describe(state, { resume, train, discard });
    const element = panel(title, scope.live(read, render, h("div", { role: "status" })), form);
    scope.keep(() => {
      form.hidden = isUnderWay();
      element.hidden = isUnderWay() && !isMine();
    });
    return element;
  };
  return h(
    ".columns",
    h(
      ".column.wide",
      section("Calibrate with pictures", false, picturesForm(scope, person, pictures, stock, start)),
      section("Calibrate with feelings", true, feelingsForm(scope, person, stock, start)),
      modelsPanel(scope, person, models),
    ),
    h(".column", growthPanel(scope, person, stock, models, progress), picturesPanel(scope, pictures)),
  );
}

function outcome(models, name) {
  const model = models.value.find((each) => each.name === name);
  return { isValidated: model?.card?.validated, isActive: model?.active };
}

function describe(state, actions) {
  const { status, progress, message, isValidated, isActive } = state;
  if (status === "collecting") return collecting(state, actions);
  if (status === "training") {
    const text = `Training, and testing against chance: ${percent(progress)}`;
    return [notice("info", text), bar(progress), hint("You can leave this page meanwhile.")];
  }
  if (status === "failed")
    return notice("warn", [h("strong", "No model was made. "), capitalised(message)]);
  if (status !== "done" || isValidated === undefined) return null;
  if (isValidated) return notice("good", [h("strong", "The model works. "), message]);
  const verdict = h("strong", "The model cannot be trusted. ");
  return notice("warn", [verdict, message, !isActive && " It is not in use, and replaced no other."]);
}

function collecting({ task, showing, counts, message, recipe }, { resume, train, discard }) {
  const confirm = () => confirmDeletion("Discard this calibration?", "No model is made.", discard);
  const [trainNow, drop] = [button("Train now", train), button("Discard", confirm)];
  if (!task) {
    const total = counts.reduce((sum, { count }) => sum + count, 0);
    const text = `Another program is collecting for a ${recipe} model: ${counted(total, "label")} so far.`;
    return notice("info", text, trainNow, drop);
  }
  const noun = task.picture_set ? "picture" : "round";
  const shown = task.picture_set ? `${capitalised(task.picture_set)}: ` : "Rated rounds: ";
  const plan = hint(`${shown}${task.labels.join(", ")}; ${task.total} in all.`);
  const amount = counted(task.done, noun);
  if (showing) return [notice("info", `It is being shown on a screen now: ${amount} so far.`), plan];
  const more = button("Continue", resume, { look: "primary" });
  return [
    message && notice("warn", [h("strong", "No model yet, and nothing is lost. "), capitalised(message)]),
    notice("info", `Paused after ${amount}.`, more, !task.short && trainNow, drop),
    plan,
    task.short && hint(`${capitalised(task.short)}.`),
  ];
}
