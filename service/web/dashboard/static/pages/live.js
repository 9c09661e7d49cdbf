// A participant as they are now: numbers, waveforms, trends, and what their models say.

import { withQuery } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { tiledMeasures } from "../live/measures.js";
import { brainPanel } from "../panels/brain.js";
import { predictionsPanel } from "../panels/predictions.js";
import { restartNotice } from "../panels/restart.js";
import { signalsPanel } from "../panels/signals.js";
import { trendsPanel } from "../panels/trends.js";
import { linkButton } from "../ui/controls.js";
import { notice } from "../ui/parts.js";
import { tile } from "../ui/tile.js";

export function liveTab(scope, person) {
  const when = (condition, render) =>
    scope.live(condition, (holds, inner) => holds && render(inner, person));
  const isGiven = ({ name, isPossible }) =>
    isPossible(person) || (person.isSteered && !!person.fresh(name.split(".")[0]));
  const tiles = scope.list(
    h(".tiles"),
    () => tiledMeasures().filter(isGiven),
    (measure, inner) => tile(inner, person, measure),
    ({ name }) => name,
  );
  return [
    restartNotice(scope, person),
    when(() => person.isSteered, steered),
    when(() => !person.streams.length && !person.isSteered, noDevice),
    tiles,
    h(
      ".columns",
      h(".column.wide", signalsPanel(scope, person)),
      h(
        ".column",
        when(() => person.has("eeg"), brainPanel),
        when(() => person.predictions.some(({ model }) => model !== "steered"), predictionsPanel),
      ),
    ),
    trendsPanel(scope, person),
  ];
}

function steered(_, person) {
  const page = withQuery("steer/", { participant: person.id });
  const text = "This simulated player is steered: what is steered comes from no signal.";
  return notice("info", text, linkButton("Steer", page, { symbol: "game", target: "_blank" }));
}

function noDevice(_, person) {
  const text = `No device is connected for ${person.name}. Switch one on, and assign its signals.`;
  return notice("info", text, linkButton("Go to devices", "#/devices", { symbol: "device" }));
}
