// The clinician's notes on a participant.

import { api, Resource, withQuery } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { moment } from "../lib/format.js";
import { button, field, toast } from "../ui/controls.js";
import { ask, confirmDeletion } from "../ui/dialog.js";
import { panel, rows } from "../ui/parts.js";

const POLL_MS = 2000;

export function addNote(person) {
  const where = person.record.recording ? "It is also marked in the recording." : null;
  ask({
    title: `Add a note on ${person.name}`,
    content: noteField("", where),
    verb: "Save",
    submit: (note) => api.post(`${person.url}/notes`, note).then(() => toast("The note is saved.")),
  });
}

export function notesPanel(scope, person) {
  const notes = new Resource(`${person.url}/notes`, []).poll(scope, POLL_MS);
  const render = (note) => noteRow(person, note, () => notes.reload());
  return panel(
    "Notes",
    rows(scope, notes, render, "No notes yet.", (all) => all.toReversed()),
  );
}

function noteRow(person, { id, created_at, text, recording }, reload) {
  const url = withQuery(`${person.url}/notes/${id}`, { created_at });
  const when = moment(created_at);
  const reach = recording
    ? "The report and the spreadsheet follow. The raw recording keeps the note as first written."
    : "";
  const correct = () =>
    ask({
      title: "Correct this note",
      content: noteField(text, reach),
      verb: "Save",
      submit: (note) => api.patch(url, note).then(reload),
    });
  const remove = () =>
    confirmDeletion("Delete this note?", `It was written on ${when}. ${reach}`, () =>
      api.delete(url).then(reload),
    );
  const actions = h(
    ".actions",
    button(null, correct, { symbol: "edit", look: "quiet", name: `Correct the note of ${when}` }),
    button(null, remove, { symbol: "remove", look: "quiet", name: `Delete the note of ${when}` }),
  );
  return h("li.row.note", h(".grow", h("small", when), h("p", text)), actions);
}

function noteField(text, hint) {
  return field("Note", h("textarea", { name: "text", rows: 4, required: true }, text), hint);
}
