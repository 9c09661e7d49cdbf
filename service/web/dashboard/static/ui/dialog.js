// Asks one thing at a time. The dialog stays open, with what was typed, until that has worked.

import { h } from "../lib/dom.js";
import { button, form, submitButton } from "./controls.js";

/** `submit(values)` is given the named fields among `content`. */
export function ask({ title, content, verb, look, submit }) {
  const finish = async (values) => {
    await submit(values);
    dialog.close();
  };
  const cancel = button("Cancel", () => dialog.close());
  const dialog = h(
    "dialog.ask",
    { "aria-label": title, onclose: () => dialog.remove() },
    h("h2", title),
    form(finish, content, h(".actions", cancel, submitButton(verb, look))),
  );
  document.body.append(dialog);
  dialog.showModal();
}

export function confirmDeletion(title, consequence, submit) {
  const content = h("p", `${consequence} This cannot be undone.`);
  ask({ title, content, verb: "Delete", look: "danger", submit });
}
