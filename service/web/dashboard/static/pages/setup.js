// A participant's alert rules, devices and name, and the way to delete them.

import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { detailsPanel } from "../panels/details.js";
import { rulesPanel } from "../panels/rules.js";
import { streamsPanel } from "../panels/streams.js";
import { button, field, form, submitButton, toast } from "../ui/controls.js";
import { confirmDeletion } from "../ui/dialog.js";
import { hint, panel } from "../ui/parts.js";

export function setupTab(scope, person, clinic) {
  return h(
    ".columns",
    h(".column.wide", rulesPanel(scope, person), streamsPanel(scope, person)),
    h(
      ".column",
      namePanel(person, clinic),
      detailsPanel(person, clinic),
      deletionPanel(person, clinic),
    ),
  );
}

function namePanel(person, clinic) {
  const rename = async ({ name }) => {
    await api.patch(person.url, { name });
    await clinic.reload();
    toast("The name is saved.");
  };
  const name = field("Name", h("input", { name: "name", value: person.record.name }));
  return panel(
    "Details",
    form(rename, h(".inline-form", name, submitButton("Save", ""))),
    hint("Devices and games know this person by the ID ", h("code", person.id)),
  );
}

function deletionPanel(person, clinic) {
  const consequence = "All their recordings, notes, alert rules and models are deleted with them.";
  const erase = async () => {
    await api.delete(person.url);
    await clinic.reload();
    location.hash = "#/";
  };
  const confirm = () => confirmDeletion(`Delete ${person.name}?`, consequence, erase);
  return panel(
    "Deletion",
    hint(consequence),
    button("Delete participant", confirm, { symbol: "remove" }),
  );
}
