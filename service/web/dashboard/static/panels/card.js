// One participant on the overview.

import { h } from "../lib/dom.js";
import { EMOTIONS, measure } from "../live/measures.js";
import { personBadges, qualityMeter } from "../ui/parts.js";
import { tile } from "../ui/tile.js";
import { alertNotices } from "./alerts.js";
import { signalTrace } from "./signals.js";

const WINDOW_S = 6;
const TILES = ["heart_rate.bpm", "arousal.level"];

export function card(scope, person) {
  const link = scope.live(() => person.name, String, h("a", { href: person.href }));
  const pulse = scope.live(
    () => ["ecg", "ppg", "eeg", "resp", "eda"].find((kind) => person.has(kind)),
    (kind, inner) => (kind ? signalTrace(inner, person, kind, { windowS: WINDOW_S }) : h(".trace")),
  );
  const tiles = TILES.map((name) => tile(scope, person, measure(name)));
  const element = h(
    "article.card",
    h("header", h("h2.clipped", link), personBadges(scope, person)),
    h(".pair", tiles),
    pulse,
    h(
      ".card-foot",
      qualityMeter(scope, person),
      scope.live(() => emotionsOf(person), (found) => found.map(emotion)),
    ),
    alertNotices(scope, person),
  );
  scope.keep(() => element.classList.toggle("alerted", person.raisedAlerts.length > 0));
  return element;
}

function emotionsOf(person) {
  const possible = EMOTIONS.filter(({ isPossible }) => isPossible(person));
  return possible.map(({ label, read }) => [label, read(person).word]);
}

function emotion([label, word]) {
  return h("p.emotion", `${label} `, word ? h("strong", word) : "not known");
}
