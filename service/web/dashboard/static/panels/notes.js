// The clinician's notes on a participant.

import { api, Resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { moment } from "../lib/format.js";
import { field, toast } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { panel, rows } from "../ui/parts.js";

const POLL_MS = 2000;

export function addNote(person) {
  const where = person.record.recording ? "It is also marked in the recording." : null;
  ask({
    title: `Add a note on ${person.name}`,
    content: field("Note", h("textarea", { name: "text", rows: 4, required: true }), where),
    verb: "Save",
    submit: (note) => api.post(`${person.url}/notes`, note).then(() => toast("The note is saved.")),
  });
}

export function notesPanel(scope, person) {
  const notes = new Resource(`${person.url}/notes`, []).poll(scope, POLL_MS);
  const render = ({ created_at, text }) =>
    h("li.note", h("small", moment(created_at)), h("p", text));
  return panel(
    "Notes",
    rows(scope, notes, render, "No notes yet.", (all) => all.toReversed()),
  );
}
