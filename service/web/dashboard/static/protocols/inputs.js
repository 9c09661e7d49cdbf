// Controls that write straight into one key of an object. An empty one leaves it undefined.

import { h } from "../lib/dom.js";
import { select } from "../ui/controls.js";

function set(object, key, value) {
  object[key] = value === "" || value === false ? undefined : value;
}

export function textInput(object, key, attributes = {}) {
  const oninput = ({ target }) => set(object, key, target.value);
  return h("input", { value: object[key], oninput, ...attributes });
}

/** The number that is shown is `scale` times the one that is kept. */
export function numberInput(object, key, attributes = {}, scale = 1) {
  const tidy = (number) => Number(number.toPrecision(10));
  const value = object[key] === undefined ? null : tidy(object[key] * scale);
  const oninput = ({ target }) => set(object, key, target.value && tidy(target.value / scale));
  return h("input", { type: "number", step: "any", required: true, value, oninput, ...attributes });
}

/** Words with commas between them, kept as a list. */
export function listInput(object, key) {
  const words = (text) => text.split(",").flatMap((word) => word.trim() || []);
  const oninput = ({ target }) => set(object, key, words(target.value));
  return h("input", { value: object[key]?.join(", "), oninput });
}

export function choice(value, choices, choose) {
  return Object.assign(select({ onchange: ({ target }) => choose(target.value) }, choices), {
    value,
  });
}

export function tick(label, isOn, choose) {
  const onchange = ({ target }) => choose(target.checked);
  return h("label.tick", h("input", { type: "checkbox", checked: isOn, onchange }), label);
}

export function flag(label, object, key) {
  return tick(label, !!object[key], (isOn) => set(object, key, isOn));
}
