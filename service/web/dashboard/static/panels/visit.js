// The end of a visit, and the check that a step of one has a signal to work on.

import { api, ApiError } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { counted } from "../lib/format.js";
import { button, toast } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";

/** The kinds of signal that are arriving from a person now. Refuses if there is none. */
export async function arrivingKinds(person) {
  const [streams] = await Promise.all([api.get("v1/streams"), person.alerts.reload()]);
  const lost = person.alerts.value.filter(({ name }) => name === "signal_lost");
  const theirs = streams.filter(
    ({ participant, waiting, kind }) => participant === person.id && !waiting && kind !== "markers",
  );
  const kinds = theirs
    .map(({ kind }) => kind)
    .filter((kind) => !lost.some(({ field }) => field === kind));
  if (kinds.length) return kinds;
  if (person.isSteered && !theirs.length) {
    const remedy = "Try this on one of the demo's own people, who have simulated signals.";
    throw new ApiError(`A steered player has no signals to record or take a baseline from. ${remedy}`);
  }
  throw new ApiError(
    theirs.length
      ? `No signal is arriving from ${person.name}. Check their device, then try again.`
      : `No device is connected for ${person.name}. Assign one under Devices, then try again.`,
  );
}

export function endVisitButton(clinic, person) {
  const submit = async () => {
    const outcome = await api.delete(`${person.url}/visit`).finally(() => clinic.reload());
    const done = [
      outcome.recording && "The recording is saved under Records.",
      outcome.devices > 0 && `${counted(outcome.devices, "device")} released.`,
    ].filter(Boolean);
    toast(done.length ? done.join(" ") : "There was no recording to stop, or device to release.");
  };
  const confirm = () =>
    ask({
      title: `End the visit of ${person.name}?`,
      content: h(
        "p",
        "Their recording and pacer stop, their alerts are cleared, and their devices wait for ",
        "the next person. The next visit takes a new baseline.",
      ),
      verb: "End visit",
      submit,
    });
  return button("End visit", confirm, { symbol: "end" });
}
