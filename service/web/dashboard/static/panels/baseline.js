// Taking a baseline, and the offer of a new one when the last is doubtful.

import { api, ApiError } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { advice } from "../live/advice.js";
import { declaredEvent } from "../live/declarations.js";
import { button, toast } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { notice } from "../ui/parts.js";
import { arrivingKinds } from "./visit.js";

export function baselineButton(person, label = "Take baseline") {
  return button(label, () => askBaseline(person), { symbol: "baseline" });
}

export function baselineNotice(scope, person) {
  const doubts = () => {
    const isRetaking = person.fresh("baseline")?.progress < 1;
    const doubt = person.fresh("arousal")?.baseline_doubt;
    return doubt && !isRetaking ? [advice(doubt)] : [];
  };
  return scope.list(h(".alerts"), doubts, ({ problem, remedy }) =>
    notice("warn", [h("strong", `${problem}.`), " ", remedy], baselineButton(person, "Take a new one")),
  );
}

function askBaseline(person) {
  const submit = async () => {
    const kinds = await arrivingKinds(person);
    const hasBody = declaredEvent("arousal").kinds.some((kind) => kinds.includes(kind));
    const hasEeg = kinds.includes("eeg");
    if (!hasBody && !hasEeg) throw new ApiError("None of their signals needs a baseline.");
    if (hasBody) await api.post(`${person.url}/baseline`);
    if (hasEeg) await api.post(`${person.url}/eeg/baseline`);
    toast("The baseline has started. It takes about a minute.");
  };
  const content = h(
    "p",
    "Ask the person to sit still, eyes open, and not to talk for a minute. ",
    "Arousal is measured from this rest, and is not shown until it is over.",
  );
  ask({ title: "Take a baseline", content, verb: "Start", submit });
}
