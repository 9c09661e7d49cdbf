// What leaves the clinic: everyone's results as one table, and a backup.

import { Resource, withQuery } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { counted } from "../lib/format.js";
import { linkButton, tickBox } from "../ui/controls.js";
import { hint, notice, panel } from "../ui/parts.js";

const POLL_MS = 10_000;

export function exportPage(scope) {
  const holdings = new Resource("v1/export", null).poll(scope, POLL_MS);
  const names = tickBox("names", "Include the participants' names");
  const render = (held) =>
    held && [
      held.is_node &&
        notice("warn", "This is one node of a cluster. These files hold only its own recordings."),
      h(".columns", h(".column", resultsPanel(held, names)), h(".column", backupPanel(held))),
    ];
  return [h(".page-head", h("h1", "Export")), scope.live(() => holdings.value, render)];
}

function resultsPanel({ participants, recordings, fields, is_node }, names) {
  const box = names.querySelector("input");
  const address = () => withQuery("v1/export/results", { names: box.checked, this_node: is_node });
  const results = download("Results (CSV)", address(), "primary");
  box.onchange = () => (results.href = address());
  const own = fields.length ? `${fields.join(", ")}.` : "none yet. Add them under each Set-up.";
  return panel(
    "Results of the whole clinic",
    h(
      "p",
      "One table for a spreadsheet or a statistics program, with a row for each participant, ",
      `visit and block. It covers ${counted(recordings, "recording")} of `,
      `${counted(participants, "participant")}, and follows what was excluded in review.`,
    ),
    hint(`The participants' own fields: ${own}`),
    names,
    h(".inline-form", results, download("Data dictionary", "v1/export/dictionary")),
    hint("A recording takes a few seconds the first time that it is exported."),
  );
}

function backupPanel({ is_node }) {
  return panel(
    "Backup",
    h(
      "p",
      "Everything that Insula keeps, in one file. Visits can go on meanwhile. ",
      "It holds names, notes and raw signals, and is not encrypted, so keep it somewhere safe.",
    ),
    download("Back up now", withQuery("v1/export/backup", { this_node: is_node })),
    hint(
      "To restore it into an empty folder, run ",
      h("code", "insula restore FILE --data FOLDER"),
    ),
  );
}

function download(text, href, look) {
  return linkButton(text, href, { symbol: "download", download: "", look });
}
