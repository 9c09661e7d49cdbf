// One device: enough to tell it from another like it, who wears it, and the way to change that.

import { api, ApiError } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { kindName } from "../lib/format.js";
import { button, form, select, submitButton, toast } from "../ui/controls.js";
import { badge } from "../ui/parts.js";

const UNNAMED = "default";
const LOW_BATTERY_PERCENT = 15;

export function deviceRow(scope, clinic, key) {
  let latest;
  const device = () => (latest = clinic.devices.find((each) => each.key === key) ?? latest);
  return h(
    "li.row.device",
    scope.live(() => describe(clinic, device()), summary, h(".grow")),
    assignment(scope, clinic, device),
  );
}

function titleOf({ main }) {
  return main.device_name || (main.name === main.kind ? "Unnamed device" : main.name);
}

function describe(clinic, device) {
  const { main, streams, wearer } = device;
  const nameOf = (id) => clinic.find(id)?.name ?? id;
  const signal = ({ kind, waiting }) => kindName(kind) + (wearer && waiting ? " (not used)" : "");
  const since = new Date(main.connected_at).toLocaleTimeString([], { timeStyle: "medium" });
  return {
    title: titleOf(device),
    wearer: wearer && nameOf(wearer),
    lastWearer: clinic.find(main.last_participant)?.name,
    signals: streams.map(signal).join(", "),
    origin: [`Connected at ${since}`, main.device_address].filter(Boolean).join(" · "),
    isSimulated: main.simulated,
    isSilent: streams.every(({ silent }) => silent),
    battery: main.battery,
    contact: main.contact,
  };
}

function summary({ title, wearer, lastWearer, signals, origin, ...condition }) {
  const { isSimulated, isSilent, battery, contact } = condition;
  return [
    h(
      ".badges",
      h("strong", title),
      isSimulated && badge("Simulated", "simulated"),
      isSilent && badge("Silent", "warn"),
      contact === false && badge("No skin contact", "warn"),
      battery !== null &&
        badge(`Battery ${Math.round(battery)}%`, battery <= LOW_BATTERY_PERCENT ? "warn" : "plain"),
    ),
    wearer === UNNAMED
      ? h("span", `Not assigned yet, so its readings are under “${UNNAMED}”`)
      : wearer && h("span", "Worn by ", h("strong", wearer)),
    lastWearer && h("span", `Last worn by ${lastWearer}`),
    h("small", signals),
    h("small", origin),
  ];
}

function assignment(scope, clinic, device) {
  const url = () => `v1/streams/${device().main.key}`;
  const assign = async ({ participant }, element) => {
    const person = clinic.find(participant);
    if (!person) throw new ApiError("That participant has just been deleted.");
    await api.put(url(), { participant });
    await clinic.reload();
    element.reset();
    toast(`${titleOf(device())} is assigned to ${person.name}.`);
  };
  const release = () => api.delete(url()).then(() => clinic.reload());
  const label = `Who wears ${titleOf(device())}`;
  const people = select({ name: "participant", required: true, "aria-label": label }, []);
  const choices = () => [
    ["", "Choose…"],
    ...clinic.listed.filter(({ id }) => id !== device().wearer).map(({ id, name }) => [id, name]),
  ];
  scope.list(people, choices, ([value, text]) => h("option", { value }, text));
  const isWorn = device().wearer !== null;
  return form(
    assign,
    h(
      ".actions",
      people,
      submitButton("Assign", isWorn ? "" : "primary"),
      isWorn && button("Release", release, { look: "quiet" }),
    ),
  );
}
