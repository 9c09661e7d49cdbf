// The alerts that stand for one participant.

import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { capitalised, kindName } from "../lib/format.js";
import { alertFields } from "../live/declarations.js";
import { button } from "../ui/controls.js";
import { badge, notice } from "../ui/parts.js";

export function alertNotices(scope, person) {
  return scope.list(
    h(".alerts"),
    () => grouped(person.alerts.value),
    (group) => alertNotice(person, group),
  );
}

/** One entry for each name, as that is what is acknowledged: a lost device is many lost signals. */
function grouped(alerts) {
  return [...new Set(alerts.map(({ name }) => name))].map((name) => {
    const group = alerts.filter((alert) => alert.name === name);
    const isRaised = group.some(({ status }) => status === "raised");
    return { name, isRaised, ...wording(name, group) };
  });
}

function wording(name, group) {
  if (name === "signal_lost") {
    const kinds = group.map(({ field }) => kindName(field)).join(", ");
    return { title: "Signal lost", text: `${kinds}. Check the device.` };
  }
  const [{ field, message }] = group;
  const text = message.replace(field, alertFields()[field]?.label ?? field);
  return { title: capitalised(name), text: capitalised(text) };
}

function alertNotice(person, { name, isRaised, title, text }) {
  const acknowledge = async () => {
    await api.post(`${person.url}/alerts/acknowledge`, { name });
    await person.alerts.reload();
  };
  const action = isRaised ? button("Acknowledge", acknowledge) : badge("Acknowledged");
  const element = notice("bad", [h("strong", title), " ", text], action);
  element.classList.toggle("seen", !isRaised);
  return element;
}
