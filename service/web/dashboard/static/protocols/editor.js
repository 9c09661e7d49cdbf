// Makes or changes a protocol. The service checks it, and says what is wrong.

import { api, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { refresh } from "../lib/scope.js";
import { button, field, form, linkButton, submitButton, toast } from "../ui/controls.js";
import { hint, panel } from "../ui/parts.js";
import { blockFields } from "./block-fields.js";
import { BANDS, lengthOf } from "./describe.js";
import { numberInput, textInput } from "./inputs.js";

/** With an `id`, saving replaces that protocol. */
export function editor(scope, original, id) {
  const draft = structuredClone(original);
  const bands = Object.entries(draft.bands ?? {}).map(([name, [low, high]]) => ({
    name,
    low,
    high,
  }));
  const bandNames = () => [...new Set([...BANDS, ...bands.flatMap(({ name }) => name ?? [])])];
  const save = async () => {
    draft.bands = Object.fromEntries(bands.map(({ name, low, high }) => [name, [low, high]]));
    await (id ? api.put(path`v1/protocols/${id}`, draft) : api.post("v1/protocols", draft));
    toast(`${draft.name} is saved.`);
    location.hash = "#/protocols";
  };
  const about = panel(
    "About it",
    field("Name", textInput(draft, "name", { required: true })),
    field("Description", textInput(draft, "description")),
  );
  const addBlock = () => change(draft.block, (list) => list.push({ name: "", seconds: 180 }));
  return h(
    ".editor",
    h("h1", { tabindex: -1 }, id ? "Edit a protocol" : "New protocol"),
    form(
      save,
      about,
      eachOf(scope, h("ol.blocks"), draft.block, (block, inner) =>
        blockPanel(inner, draft.block, block, bandNames),
      ),
      h(".add", button("Add block", addBlock, { symbol: "add" })),
      bandsPanel(scope, bands),
      h(
        ".actions.saving",
        scope.live(() => lengthOf(draft), String, h("p.hint")),
        linkButton("Cancel", "#/protocols"),
        submitButton("Save"),
      ),
    ),
  );
}

function blockPanel(scope, blocks, block, bandNames) {
  const place = () => blocks.indexOf(block);
  const move = (by) => {
    const [from, to] = [place(), place() + by];
    change(blocks, (list) => list.splice(to, 0, ...list.splice(from, 1)));
  };
  const quiet = (text, action, symbol) => button(text, action, { symbol, look: "quiet" });
  const header = ([index, count]) => [
    h("h2", `Block ${index + 1}`),
    h(
      ".actions",
      index > 0 && quiet("Earlier", () => move(-1)),
      index < count - 1 && quiet("Later", () => move(1)),
      quiet("Repeat", () =>
        change(blocks, (list) => list.splice(index + 1, 0, structuredClone(block))),
      ),
      count > 1 && quiet("Remove", () => change(blocks, (list) => list.splice(index, 1)), "remove"),
    ),
  ];
  return h(
    "li.panel",
    scope.live(() => [place(), blocks.length], header, h("header")),
    blockFields(scope, block, bandNames),
  );
}

function bandsPanel(scope, bands) {
  const limits = { min: 0.5, max: 100 };
  const line = (band) => {
    const remove = () => change(bands, (list) => list.splice(list.indexOf(band), 1));
    return h(
      ".inline-form",
      field("Band", textInput(band, "name", { required: true })),
      field("From (Hz)", numberInput(band, "low", limits)),
      field("To (Hz)", numberInput(band, "high", limits)),
      button("Remove", remove, { symbol: "remove", look: "quiet" }),
    );
  };
  const add = button("Add band", () => change(bands, (list) => list.push({})), { symbol: "add" });
  return panel(
    ["EEG bands of your own", add],
    hint(
      "Already there: delta 1-4 Hz, theta 4-8, alpha 8-13, SMR 12-15, beta 13-30 and gamma 30-45.",
    ),
    eachOf(scope, h(".column"), bands, line),
  );
}

/** An item keeps its element, with what is typed in it, wherever it is moved to. */
function eachOf(scope, container, items, render) {
  return scope.list(
    container,
    () => items,
    render,
    (item) => item,
  );
}

function change(list, edit) {
  edit(list);
  refresh();
}
