// What each block of the present run, or of the last, came to.

import { h } from "../lib/dom.js";
import { duration, percent } from "../lib/format.js";
import { badge, hint, notice, panel, table } from "../ui/parts.js";

const COLUMNS = [
  ["bpm", "Heart rate, BPM", (value) => value.toFixed(0)],
  ["rmssd_ms", "RMSSD, ms", (value) => value.toFixed(0)],
  ["eda_us", "Skin, µS", (value) => value.toFixed(2)],
  ["alpha", "Alpha share", percent],
  ["in_zone_share", "In the zone", percent],
];

export function resultsPanel(scope, run) {
  const read = () => run.value && { ...run.value, status: ending(run.value.status) };
  const render = ({ protocol, status, results, sham }) =>
    panel(
      [status ? `Last run: ${protocol.name}` : "Blocks so far", sham && badge("Sham arm", "warn")],
      status && notice(...status),
      results.length ? resultsTable(results) : hint("Each block is summed up here as it ends."),
    );
  return scope.live(read, (shown) => shown && render(shown));
}

function ending(status) {
  if (!status || status.number) return null;
  if (status.status === "finished") return ["good", "It ran to its end."];
  if (status.stopped_by === "person") return ["warn", "The person stopped it from their screen."];
  return ["info", "It was stopped before its end."];
}

function resultsTable(results) {
  const columns = COLUMNS.filter(([key]) => results.some((result) => result[`${key}_valid`]));
  const line = (result) => [
    [result.name, h("small", lengthOf(result))],
    ...columns.map(([key, , format]) => (result[`${key}_valid`] ? format(result[key]) : "–")),
    percent(result.valid_share),
  ];
  return table(["Block", ...columns.map(([, title]) => title), "Valid signal"], results.map(line));
}

function lengthOf({ seconds, outcome }) {
  return outcome === "finished" ? duration(seconds) : `${duration(seconds)}, ${outcome}`;
}
