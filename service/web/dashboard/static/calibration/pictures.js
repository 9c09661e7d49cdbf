// The clinic's own pictures: what there is, and adding to it.

import { api, ApiError, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { counted } from "../lib/format.js";
import { button, field } from "../ui/controls.js";
import { ask, confirmDeletion } from "../ui/dialog.js";
import { panel, row, rows } from "../ui/parts.js";

const N_REFUSALS_SHOWN = 3;

export function pictureUrl(label, name) {
  return path`v1/pictures/${label}/${name}`;
}

export function picturesPanel(scope, pictures) {
  const add = button("Add pictures", () => askPictures(pictures), { symbol: "add" });
  const whenEmpty =
    "None yet, so drawn faces are shown. Add pictures of two or more kinds to use your own.";
  return panel(
    ["Your pictures", add],
    rows(scope, pictures, (set) => setRow(scope, set, pictures), whenEmpty),
  );
}

function setRow(scope, { label, files }, pictures) {
  const amount = counted(files.length, "picture");
  const erase = () => api.delete(path`v1/pictures/${label}`).then(() => pictures.reload());
  const confirm = () =>
    confirmDeletion(`Delete “${label}”?`, `${amount} will go, for everyone.`, erase);
  const element = row(
    label,
    amount,
    button("See all", () => showFiles(scope, label, pictures), { look: "quiet", name: `See all of ${label}` }),
    button(null, confirm, { symbol: "remove", look: "quiet", name: `Delete ${label}` }),
  );
  element.prepend(h("img.thumbnail", { src: pictureUrl(label, files[0]), alt: "" }));
  return element;
}

function showFiles(outer, label, pictures) {
  const scope = outer.child();
  const files = () => pictures.value.find((set) => set.label === label)?.files ?? [];
  const item = (name) => {
    const erase = () => api.delete(pictureUrl(label, name)).then(() => pictures.reload());
    const confirm = () => confirmDeletion("Delete this picture?", "It will go, for everyone.", erase);
    const onerror = ({ target }) => target.replaceWith(h("span.thumbnail", "Damaged"));
    return h(
      "li",
      h("img.thumbnail", { src: pictureUrl(label, name), alt: name, loading: "lazy", onerror }),
      button(null, confirm, { symbol: "remove", look: "quiet", name: `Delete ${name}` }),
    );
  };
  const close = () => scope.close();
  const dialog = h(
    "dialog.ask",
    { "aria-label": label, onclose: close },
    h("h2.clipped", label),
    scope.list(h("ul.picture-files"), files, item),
    h(".actions", button("Close", close)),
  );
  scope.onClose(() => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

function askPictures(pictures) {
  const accept = "image/jpeg,image/png,image/gif,image/webp";
  const chooser = h("input", { type: "file", multiple: true, required: true, accept });
  const submit = async ({ label }) => {
    const refusals = [];
    for (const file of chooser.files) {
      const refuse = ({ message }) => refusals.push(`${file.name}: ${message}.`);
      await api.post(path`v1/pictures/${label.trim()}`, file).catch(refuse);
    }
    await pictures.reload();
    const tally = `${chooser.files.length - refusals.length} of ${chooser.files.length} added.`;
    if (refusals.length) throw new ApiError([tally, ...refusals.slice(0, N_REFUSALS_SHOWN)].join(" "));
  };
  const label = h("input", { name: "label", required: true, pattern: "[^\\/]*[^\\/. ][^\\/]*" });
  const content = [
    field("What they show", label, "One word is best, such as happy. Add each kind separately."),
    field("Pictures", chooser),
  ];
  ask({ title: "Add pictures", content, verb: "Add", submit });
}
