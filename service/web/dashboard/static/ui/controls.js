// Buttons, fields and forms. An action that fails says why, and cannot be started twice.

import { ApiError } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";
import { icon } from "./icons.js";

const TOAST_MS = 6000;

/** `look` is a class such as "primary", "danger" or "quiet"; `name` is for screen readers. */
export function button(text, action, { symbol, look = "", name } = {}) {
  const onclick = () => perform(element, action, (message) => toast(message, "warning"));
  const attributes = { type: "button", class: look, "aria-label": name, onclick };
  const element = h("button.button", attributes, symbol && icon(symbol), text);
  return element;
}

export function linkButton(text, href, { symbol, look = "", ...attributes } = {}) {
  return h("a.button", { href, class: look, ...attributes }, symbol && icon(symbol), text);
}

export function submitButton(text, look = "primary") {
  return h("button.button", { class: look }, text);
}

/** `submit(values, formElement)` is given the named fields. A refusal is shown in the form. */
export function form(submit, ...children) {
  const error = h("p.form-error", { role: "alert" });
  const onsubmit = (event) => {
    event.preventDefault();
    error.textContent = "";
    const values = Object.fromEntries(new FormData(element));
    perform(
      element,
      () => submit(values, element),
      (message) => (error.textContent = message),
    );
  };
  const element = h("form", { onsubmit, autocomplete: "off" }, children, error);
  return element;
}

export function field(label, control, hint) {
  return h("label.field", h("span", label), control, hint && h("small", hint));
}

export function tickBox(name, text) {
  return h("label.row", h("input", { type: "checkbox", name }), text);
}

/** `choices` are `[value, text]` pairs. */
export function select(attributes, choices) {
  return h(
    "select",
    attributes,
    choices.map(([value, text]) => h("option", { value }, text)),
  );
}

export function toast(message, symbol = "check") {
  const element = h("p.toast", icon(symbol), message);
  document.getElementById("toasts").replaceChildren(element);
  setTimeout(() => element.remove(), TOAST_MS);
}

async function perform(element, action, showFailure) {
  if (element.ariaBusy) return;
  element.ariaBusy = "true";
  try {
    await action();
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    showFailure(capitalised(error.message));
  } finally {
    element.ariaBusy = null;
  }
}
