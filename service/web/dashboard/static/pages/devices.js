// Every signal on offer, and the way to say whose it is.

import { api, ApiError } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { counted } from "../lib/format.js";
import { connectionHelp } from "../panels/connection-help.js";
import { describeStream } from "../panels/streams.js";
import { field, form, select, submitButton, toast } from "../ui/controls.js";
import { badge, hint, panel } from "../ui/parts.js";

export function devicesPage(scope, clinic) {
  return [
    h(".page-head", h("h1", { tabindex: -1 }, "Devices")),
    scope.live(
      () => clinic.streams.length > 0,
      (isAny, inner) => isAny && signalsPanel(inner, clinic),
    ),
    connectionHelp("Connecting a device"),
  ];
}

function signalsPanel(scope, clinic) {
  const assign = async ({ participant, ...ticked }, element) => {
    const keys = Object.keys(ticked);
    if (!keys.length) throw new ApiError("Tick the signals to assign.");
    for (const key of keys) await api.put(`v1/streams/${key}`, { participant });
    await clinic.reload();
    element.reset();
    toast(`${counted(keys.length, "signal")} assigned.`);
  };
  const people = select({ name: "participant", required: true }, []);
  const choices = () => [
    ["", "Choose…"],
    ...clinic.listed.map(({ id, name }) => [id, named(id, name)]),
  ];
  scope.list(people, choices, ([value, text]) => h("option", { value }, text));
  return panel(
    "Signals",
    hint("Not sure whose a signal is? Switch one device off, and see which rows go."),
    form(
      assign,
      scope.list(h("ul.rows"), () => listing(clinic), streamRow),
      h(
        ".inline-form.sticky",
        field("Assign the ticked signals to", people),
        submitButton("Assign"),
      ),
    ),
  );
}

function named(id, name) {
  return name === id ? id : `${name} (${id})`;
}

/** Those that wait come first, and then each person's together. */
function listing(clinic) {
  const names = new Map(clinic.listed.map(({ id, name }) => [id, name]));
  const rows = clinic.streams.map((stream) => {
    const owner = stream.waiting ? "" : (names.get(stream.participant) ?? stream.participant);
    return { key: stream.key, simulated: stream.simulated, owner, ...describeStream(stream) };
  });
  return rows.sort((a, b) => a.owner.localeCompare(b.owner) || a.key - b.key);
}

function streamRow({ key, simulated, owner, title, detail }) {
  return h(
    "li",
    h(
      "label.row",
      h("input", { type: "checkbox", name: key }),
      h("span.grow", h("strong", title), h("small", detail)),
      simulated && badge("Simulated", "simulated"),
      owner ? h("span.owner.clipped", owner) : h("span.owner", badge("Waiting", "warn")),
    ),
  );
}
