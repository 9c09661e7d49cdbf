// The thresholds at which a participant's alerts are raised.

import { api, Resource, withQuery } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";
import { alertFields } from "../live/declarations.js";
import { button, field, select, tickBox } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { badge, panel, row, rows } from "../ui/parts.js";

const POLL_MS = 5000;

export function rulesPanel(scope, person) {
  const url = `${person.url}/rules`;
  const rules = new Resource(url, []).poll(scope, POLL_MS);
  const save = (rule, replace) =>
    api.post(withQuery(url, { replace }), rule).then(() => rules.reload());
  const remove = (name) => api.delete(withQuery(url, { name })).then(() => rules.reload());
  const add = button("Add alert", () => askRule(save), { symbol: "add" });
  return panel(
    ["Alerts", add],
    rows(scope, rules, (rule) => ruleRow(rule, remove), "None is set."),
  );
}

function ruleRow({ name, field, above, below, duration_s, own }, remove) {
  const threshold = above === null ? `below ${below}` : `above ${above}`;
  const look = { symbol: "remove", look: "quiet", name: `Remove ${name}` };
  return row(
    capitalised(name),
    `${alertFields()[field].label} ${threshold} for ${duration_s} s`,
    own ? button(null, () => remove(name), look) : badge("For everyone"),
  );
}

function askRule(save) {
  const number = (name, more) =>
    h("input", { name, type: "number", step: "any", required: true, ...more });
  const threshold = number("threshold");
  const choices = Object.entries(alertFields()).map(([key, { label, unit }]) => [key, `${label} (${unit})`]);
  const bound = () => {
    const { min, max } = alertFields()[reading.value];
    Object.assign(threshold, { min, max });
  };
  const reading = select({ name: "field", onchange: bound }, choices);
  bound();
  const sides = select({ name: "side" }, [
    ["above", "Above"],
    ["below", "Below"],
  ]);
  const replacing = h(".live");
  const submit = (values) =>
    save(ruleOf(values), "replace" in values).catch((error) => {
      if (error.status === 409) fill(replacing, tickBox("replace", "Replace that alert"));
      throw error;
    });
  const name = h("input", { name: "name", required: true, oninput: () => fill(replacing) });
  ask({
    title: "Add an alert",
    content: [
      field("Name", name, "Shown when it is raised."),
      field("Reading", reading),
      h(
        ".inline-form",
        field("Side", sides),
        field("Threshold", threshold),
        field("For (seconds)", number("seconds", { min: 0, value: 10 })),
      ),
      replacing,
    ],
    verb: "Add",
    submit,
  });
}

function ruleOf({ name, field, side, threshold, seconds }) {
  const { hysteresis } = alertFields()[field];
  const limits = { [side]: Number(threshold), duration_s: Number(seconds), hysteresis };
  return { name: name.trim(), field, ...limits };
}
