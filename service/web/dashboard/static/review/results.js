// Each block's results, worked out again after every edit.

import { api, ApiError } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { capitalised, counted, duration, percent } from "../lib/format.js";
import { button } from "../ui/controls.js";
import { badge, hint, notice, panel } from "../ui/parts.js";

export function resultsPanel(scope, url, { edits }, show) {
  const content = h(".block-results");
  let isLoading = false;
  // One request at a time, and no figure is shown that is older than the edits.
  const load = async () => {
    if (isLoading) return;
    isLoading = true;
    content.ariaBusy = "true";
    fill(content, hint("Working out the results…"));
    const { revision } = edits;
    const shown = await api.get(url).then((found) => [table(found, show), calming(found)], explain);
    isLoading = false;
    if (revision !== edits.revision && !scope.closed) return load();
    content.ariaBusy = null;
    fill(content, shown);
  };
  const explain = (error) => {
    if (!(error instanceof ApiError)) throw error;
    return notice("warn", capitalised(error.message), button("Try again", load));
  };
  scope.watch(() => edits.revision, load);
  return panel("Results", content);
}

function table({ figures, blocks }, show) {
  if (!blocks.length) return hint("This recording has no blocks. Select a span, and make one.");
  const heading = ({ label, unit }) => h("th", label, unit && h("small", ` ${unit}`));
  const row = (block) =>
    h(
      "tr",
      h(
        "th",
        { scope: "row" },
        button(
          block.repeat > 1 ? `${block.name} (${block.repeat})` : block.name,
          () => show(block.start_s, block.end_s),
          { look: "quiet" },
        ),
        block.outcome !== "finished" && badge(capitalised(block.outcome)),
        !!block.sham && badge("Sham"),
        block.is_edited && badge("Edited"),
      ),
      h("td", duration(block.seconds)),
      h("td", percent(block.valid_share)),
      figures.map((figure) => h("td", cell(block, figure))),
    );
  const head = h("tr", h("th", "Block"), h("th", "Length"), h("th", "Valid"), figures.map(heading));
  return [
    h("table", h("thead", head), h("tbody", blocks.map(row))),
    hint(
      "Each comes from the block's own samples and beats. A dash means too little valid signal. ",
      "Valid is the share with valid feedback or, in a block with none, of its best signal.",
    ),
  ];
}

function calming({ recoveries: { n_surges, n_recovered, median_s } }) {
  const time = n_recovered ? `, in a median of ${Math.round(median_s)} s` : "";
  const text = `Recoveries in the game: ${n_recovered} of ${counted(n_surges, "surge")}${time}.`;
  return n_surges > 0 && h("p", text);
}

function cell({ figures, measure }, { field, digits }) {
  const value = figures[field];
  if (value === undefined) return "–";
  if (field === "in_zone_share") return percent(value);
  return `${field === "value" ? `${measure} ` : ""}${value.toFixed(digits)}`;
}
