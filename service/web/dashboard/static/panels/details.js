// A participant's own fields, such as age and arm, and the HRV bands that suit them.

import { api, ApiError } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";
import { button, field, form, select, submitButton, toast } from "../ui/controls.js";
import { hint, notice, panel } from "../ui/parts.js";

const SUGGESTED = ["age", "arm"];
const BANDS = [
  ["", "As the service is set"],
  ["adult", "Adult: HF up to 24 breaths a minute"],
  ["child", "Child: HF up to 62 breaths a minute"],
];

export function detailsPanel(person, clinic) {
  const url = `${person.url}/details`;
  const content = h(".live");
  // Others' fields are offered too, so that one thing has one column.
  const known = clinic.only ? null : api.get("v1/export").catch(() => null);
  const show = async (details) => {
    const names = (await known)?.fields ?? [];
    fill(content, detailsForm(details, names.length ? names : SUGGESTED, save));
  };
  const save = async (details) => {
    await show(await api.put(url, details));
    toast("The fields are saved.");
  };
  api.get(url).then(show, (error) => {
    if (!(error instanceof ApiError)) throw error;
    fill(content, notice("warn", capitalised(error.message)));
  });
  return panel("Fields for research", hint("Each is a column in the clinic's export."), content);
}

function detailsForm({ fields, hrv_bands }, offered, save) {
  const pair = (name, value) =>
    h(
      ".inline-form",
      field("Field", h("input", { value: name })),
      field("Value", h("input", { value, "aria-label": name && `Value of ${name}` })),
    );
  const names = [...new Set([...Object.keys(fields), ...offered])].sort();
  const own = new Map(Object.entries(fields));
  const pairs = h(
    ".live",
    names.map((name) => pair(name, own.get(name))),
  );
  const bands = select({ name: "hrv_bands" }, BANDS);
  bands.value = hrv_bands ?? "";
  const submit = ({ hrv_bands }) => {
    const texts = (row) => [...row.querySelectorAll("input")].map(({ value }) => value.trim());
    const filled = [...pairs.children].map(texts).filter(([, value]) => value);
    if (filled.some(([name]) => !name)) throw new ApiError("Give each field a name.");
    if (new Map(filled).size < filled.length) throw new ApiError("Two fields have the same name.");
    return save({ fields: Object.fromEntries(filled), hrv_bands: hrv_bands || null });
  };
  const add = button("Add a field", () => pairs.append(pair("", "")), { symbol: "add" });
  return form(
    submit,
    pairs,
    field("HRV bands", bands),
    h(".actions", add, submitButton("Save fields", "")),
  );
}
