// Devices that are wired or paired to the service's own machine: find, connect and forget them.

import { api, path, Resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";
import { refresh } from "../lib/scope.js";
import { button, field, select, toast } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { badge, hint, notice, panel, row } from "../ui/parts.js";

const ROUTE = "v1/local-devices";
const POLL_MS = 1000;
const BAUDS = [115200, 9600, 19200, 38400, 57600, 230400, 250000, 460800, 921600];
const STATES = {
  searching: ["Looking", "warn"],
  connected: ["Connected", "good"],
  failed: ["Not working", "bad"],
  unassigned: ["Not assigned", "plain"],
};

export function localDevicesPanel(scope, clinic) {
  const local = new Resource(ROUTE, { hindrance: "", devices: [] }).poll(scope, POLL_MS);
  const search = { isRunning: false, findings: null };
  const find = async () => {
    Object.assign(search, { isRunning: true, findings: null });
    refresh();
    try {
      search.findings = await api.post(`${ROUTE}/search`);
    } finally {
      search.isRunning = false;
      refresh();
    }
  };
  const reload = () => Promise.all([local.reload(), clinic.reload()]);
  const connect = (device) => askToConnect(device, search.findings.boards, clinic, reload);
  return panel(
    [
      "On Insula’s computer",
      scope.live(
        () => local.loaded && !local.value.hindrance,
        (can) => can && button("Find devices", find, { symbol: "device" }),
      ),
    ],
    scope.live(
      () => local.value.hindrance,
      (hindrance) =>
        hint(
          hindrance ||
            "Straps, headbands and boards that are near the computer that runs Insula, or " +
              "plugged into it. Once connected, a device reconnects by itself.",
        ),
    ),
    scope.list(
      h("ul.rows"),
      () => local.value.devices.map((device) => described(device, clinic)),
      (device) => rememberedRow(device, clinic, reload),
    ),
    scope.live(
      () => [search.isRunning, unremembered(search.findings, local.value.devices)],
      ([isRunning, findings]) =>
        isRunning ? notice("info", "Looking…") : findings && found(findings, connect),
    ),
  );
}

function described({ id, name, participant, state, message, notices, streams }, clinic) {
  const own = clinic.streams.filter(({ key }) => streams.includes(key));
  const wearer = clinic.find(participant)?.name ?? participant;
  const isConnected = state === "connected";
  let status = STATES[state];
  if (isConnected && own.every(({ silent }) => silent)) status = ["No signal", "warn"];
  else if (isConnected && own.every(({ waiting }) => waiting)) status = ["Waiting", "warn"];
  const remarks = isConnected ? notices.map(capitalised) : [message];
  return { id, name, wearer, status, remarks, isListedAbove: own.length > 0 };
}

function rememberedRow({ id, name, wearer, status, remarks, isListedAbove }, clinic, reload) {
  const url = path`v1/local-devices/${id}`;
  const submit = async (values) => {
    await api.put(url, values);
    await reload();
  };
  const assign = () =>
    ask({ title: `Assign ${name}`, content: wearerField(clinic), verb: "Assign", submit });
  const forget = async () => {
    await api.delete(url);
    await reload();
    toast(`${name} is disconnected and forgotten.`);
  };
  return row(
    name,
    [wearer, remarks.join(" ")].filter(Boolean).join(" · "),
    badge(...status),
    !isListedAbove &&
      button(wearer ? "Change wearer" : "Assign", assign, { name: `Choose who wears ${name}` }),
    button("Forget", forget, { name: `Forget ${name}` }),
  );
}

function unremembered(findings, devices) {
  const place = ({ address }) => address.via ?? address.target;
  const taken = new Set(devices.map(place));
  const fresh = findings?.nearby.filter((each) => !taken.has(place(each)));
  return findings && { ...findings, fresh };
}

function found({ nearby, fresh, problems, boards }, connect) {
  const line = (device) =>
    row(
      device.name,
      capitalised(device.description),
      button("Connect", () => connect(device), { look: "primary", name: `Connect ${device.name}` }),
    );
  const other = (text, driver) => button(text, () => connect({ name: "", address: { driver } }));
  return [
    problems.map((problem) => notice("warn", problem)),
    nearby.length
      ? h("ul.rows", fresh.map(line))
      : hint("Nothing was found. Put the sensor on, and close any app that is using it."),
    h(
      ".actions",
      boards.length > 0 && other("Another headband or board…", "brainflow"),
      other("Another serial port…", "serial"),
    ),
  ];
}

function askToConnect({ name, address }, boards, clinic, reload) {
  const submit = async ({ participant, baud, columns, ...typed }) => {
    const chosen = { ...address, ...typed };
    if (baud) chosen.baud = Number(baud);
    if (columns) chosen.columns = columns.split(/[,;]/).map((each) => each.trim());
    await api.post(ROUTE, { participant, name, address: chosen });
    await reload();
  };
  ask({
    title: `Connect ${name || "a device"}`,
    content: [wearerField(clinic), settings(address, boards)],
    verb: "Connect",
    submit,
  });
}

function wearerField(clinic) {
  const people = clinic.listed.map(({ id, name }) => [id, name === id ? id : `${name} (${id})`]);
  const choices = people.length ? [["", "Choose…"], ...people] : [["default", "default"]];
  const control = select({ name: "participant", required: true }, choices);
  return field("Who wears it", control, "Someone new is added under Participants.");
}

function settings({ driver, target, via }, boards) {
  const text = (name, attributes) => h("input", { name, maxlength: 200, ...attributes });
  if (driver === "brainflow") {
    const models = [["", "Choose…"], ...boards.map((board) => [board, board])];
    const model = select({ name: "target", required: true }, models);
    model.value = target ?? "";
    const where = "Its serial port or address, if it needs one. A Cyton needs its dongle's port.";
    return [field("Model", model), !via && field("Where it is", text("via"), where)];
  }
  if (driver !== "serial") return null;
  const speeds = BAUDS.map((baud) => [baud, String(baud)]);
  return [
    !target && field("Port", text("target", { required: true }), "Such as COM3 or /dev/ttyUSB0."),
    field("Baud", select({ name: "baud" }, speeds), "As in the sketch's Serial.begin()."),
    field("Columns", text("columns"), "Only if its numbers have no names: 1=ecg, 2=eda."),
  ];
}
