// The clinic's protocols: the list, and the way to the editor.

import { api, path, Resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { lengthOf, timeline } from "../protocols/describe.js";
import { editor } from "../protocols/editor.js";
import { button, linkButton, toast } from "../ui/controls.js";
import { confirmDeletion } from "../ui/dialog.js";
import { badge, hint, notice } from "../ui/parts.js";

const POLL_MS = 5000;

/** The address is #/protocols, #/protocols/new, or #/protocols/ID/edit or /copy. */
export function protocolsPage(scope, id, action) {
  if (id === "new")
    return editor(scope, { name: "", block: [{ name: "Rest", seconds: 60, baseline: true }] });
  const library = new Resource("v1/protocols", []).poll(scope, POLL_MS);
  if (!id) return listPage(scope, library);
  const open = (inner) => {
    const found = library.value.find((each) => each.id === id)?.protocol;
    if (!found)
      return notice("warn", "This protocol is not here.", linkButton("See all", "#/protocols"));
    if (action === "edit") return editor(inner, found, id);
    return editor(inner, { ...found, name: `${found.name} (copy)` });
  };
  return scope.live(
    () => library.loaded,
    (isLoaded, inner) => isLoaded && open(inner),
  );
}

function listPage(scope, library) {
  const add = linkButton("New protocol", "#/protocols/new", { symbol: "add", look: "primary" });
  return [
    h(
      ".page-head",
      h("h1", { tabindex: -1 }, "Protocols"),
      h(".actions", importButton(library), add),
    ),
    hint(
      "A protocol is the plan of a visit. Insula makes no claim that any of them treats anything.",
    ),
    scope.list(
      h("ul.protocols"),
      () => library.value,
      (entry, inner) => card(inner, entry, library),
    ),
  ];
}

function importButton(library) {
  const onchange = async () => {
    const [file] = chooser.files;
    try {
      const { protocol } = await api.post("v1/protocols/import", file);
      await library.reload();
      toast(`${protocol.name} is imported.`);
    } catch (error) {
      toast(
        error.message.replace("the file", () => file.name),
        "warning",
      );
    }
    chooser.value = "";
  };
  const chooser = h("input", { type: "file", accept: ".toml", hidden: true, onchange });
  return [chooser, button("Import", () => chooser.click())];
}

function card(scope, { id, shipped, protocol, problem }, library) {
  const [name, url] = [protocol?.name ?? id, path`v1/protocols/${id}`];
  const remove = () =>
    confirmDeletion(`Delete ${name}?`, "Recordings that used it keep their own copy.", () =>
      api.delete(url).then(() => library.reload()),
    );
  const uses = protocol && [
    !shipped && linkButton("Edit", path`#/protocols/${id}/edit`),
    linkButton("Copy", path`#/protocols/${id}/copy`),
    linkButton("Export", `${url}/protocol.toml`, {
      symbol: "download",
      look: "quiet",
      download: "",
    }),
  ];
  return h(
    "li.panel",
    { "aria-label": name },
    h("header", h("h2", name), shipped && badge("Comes with Insula")),
    problem && notice("warn", problem),
    protocol && [h("p", protocol.description), timeline(scope, protocol), hint(lengthOf(protocol))],
    h(".actions", uses, !shipped && button("Delete", remove, { symbol: "remove", look: "quiet" })),
  );
}
