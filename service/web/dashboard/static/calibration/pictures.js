// The clinic's own pictures: what there is, and adding to it.

import { api, ApiError, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { counted } from "../lib/format.js";
import { button, field } from "../ui/controls.js";
import { ask, confirmDeletion } from "../ui/dialog.js";
import { panel, row, rows } from "../ui/parts.js";
import { pictureUrl } from "./stimuli.js";

export function picturesPanel(scope, pictures) {
  const add = button("Add pictures", () => askPictures(pictures), { symbol: "add" });
  const whenEmpty =
    "None yet, so drawn faces are shown. Add pictures of two or more kinds to use your own.";
  return panel(
    ["Your pictures", add],
    rows(scope, pictures, (set) => setRow(set, pictures), whenEmpty),
  );
}

function setRow({ label, files }, pictures) {
  const amount = counted(files.length, "picture");
  const erase = () => api.delete(path`v1/pictures/${label}`).then(() => pictures.reload());
  const confirm = () =>
    confirmDeletion(`Delete “${label}”?`, `${amount} will go, for everyone.`, erase);
  const element = row(
    label,
    amount,
    button(null, confirm, { symbol: "remove", look: "quiet", name: `Delete ${label}` }),
  );
  element.prepend(h("img.thumbnail", { src: pictureUrl(label, files[0]), alt: "" }));
  return element;
}

function askPictures(pictures) {
  const accept = "image/jpeg,image/png,image/gif,image/webp";
  const chooser = h("input", { type: "file", multiple: true, required: true, accept });
  const submit = async ({ label }) => {
    try {
      for (const file of chooser.files) await upload(label.trim(), file);
    } finally {
      await pictures.reload();
    }
  };
  const label = h("input", { name: "label", required: true, pattern: "[^\\/]*[^\\/. ][^\\/]*" });
  const content = [
    field("What they show", label, "One word is best, such as happy. Add each kind separately."),
    field("Pictures", chooser),
  ];
  ask({ title: "Add pictures", content, verb: "Add", submit });
}

function upload(label, file) {
  return api.post(path`v1/pictures/${label}`, file).catch((error) => {
    throw new ApiError(`${file.name}: ${error.message}`);
  });
}
