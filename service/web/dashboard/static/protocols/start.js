// Chooses a protocol for a participant, and starts it with one press.

import { api, Resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { duration, moment } from "../lib/format.js";
import { refresh } from "../lib/scope.js";
import { field, form, linkButton, select, submitButton } from "../ui/controls.js";
import { hint, notice, panel } from "../ui/parts.js";
import { describeBlock, lengthOf, measureOf, timeline } from "./describe.js";
import { choice } from "./inputs.js";

const POLL_MS = 5000;
const LAST_CHOSEN = "insula.protocol";

export function startPanel(scope, person, clinic, run) {
  const library = new Resource("v1/protocols", []).poll(scope, POLL_MS);
  const usable = () => library.value.filter(({ protocol }) => protocol);
  let chosenId = localStorage.getItem(LAST_CHOSEN);
  const chosen = () => usable().find(({ id }) => id === chosenId) ?? usable()[0];
  const choose = (id) => {
    localStorage.setItem(LAST_CHOSEN, (chosenId = id));
    refresh();
  };
  const start = async ({ participant, recording = "" }) => {
    const sham = participant ? { participant, recording } : null;
    await api.post(`${person.url}/protocol`, { protocol: chosen().id, sham });
    await clinic.reload();
    await run.reload();
  };
  const menu = scope.live(
    () => usable().map(({ id, protocol }) => [id, protocol.name]),
    (choices) => field("Protocol", choice(chosen()?.id, choices, choose)),
  );
  const preview = (protocol, inner) => protocol && outline(inner, protocol, person, clinic);
  return panel(
    [
      "Run a protocol",
      !clinic.only && linkButton("Make or edit", "#/protocols", { look: "quiet" }),
    ],
    form(
      start,
      h(".inline-form", menu, submitButton("Start and record")),
      scope.live(() => chosen()?.protocol, preview),
    ),
  );
}

function outline(scope, protocol, person, clinic) {
  const line = (block) =>
    h(
      "li.row",
      h(".grow", h("strong", block.name), h("small", describeBlock(block))),
      h("span", duration(block.seconds)),
    );
  return [
    scope.live(
      () => lacking(protocol, person),
      (text) => text && notice("warn", text),
    ),
    protocol.description && h("p", protocol.description),
    timeline(scope, protocol),
    h("ul.rows", protocol.block.map(line)),
    hint(`${lengthOf(protocol)}. It runs in Insula itself, so it goes on if this page is closed.`),
    protocol.block.some(({ feedback }) => feedback) && shamFields(scope, clinic),
  ];
}

function lacking(protocol, person) {
  if (!person.streams.length) return "No device is connected, so nothing will be measured.";
  const measures = protocol.block.flatMap(({ feedback }) =>
    feedback ? measureOf(feedback.measure) : [],
  );
  const unmet = measures.find(({ kinds }) => !person.has(...kinds));
  if (unmet) return `${unmet.name} cannot be measured by the devices that are connected.`;
  const worn = person.latest("eeg_channels")?.channels.map(({ name }) => name.toLowerCase());
  const wanted = new Set(protocol.block.flatMap(({ feedback }) => feedback?.channels ?? []));
  const absent = [...wanted].filter((name) => worn && !worn.includes(name.toLowerCase()));
  return absent.length > 0 && `The EEG device has no electrode called ${absent.join(", ")}.`;
}

function shamFields(scope, clinic) {
  const people = [
    ["", "Nobody: real feedback"],
    ...clinic.listed.map(({ id, name }) => [id, name]),
  ];
  const whose = select({ name: "participant", onchange: refresh }, people);
  const visits = (id, inner) => {
    if (!clinic.find(id)) return null;
    const recordings = new Resource(`${clinic.find(id).url}/recordings`, []);
    recordings.reload();
    const read = () => recordings.value.map((each) => [each.id, moment(each.started_at)]).reverse();
    return inner.live(read, (all) =>
      field("Visit", select({ name: "recording", required: true }, all)),
    );
  };
  return h(
    "details",
    h("summary", "Sham arm, for research"),
    hint(
      "The person is shown another visit's feedback. Their screen does not say so; the recording does.",
    ),
    h(
      ".inline-form",
      field("Replay the feedback of", whose),
      scope.live(() => whose.value, visits),
    ),
  );
}
