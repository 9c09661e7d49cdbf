// A participant's practice: the way to its page, the latest faces, and progress over visits.

import { api, Resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";
import { scoreLine } from "../panels/models.js";
import { button, linkButton } from "../ui/controls.js";
import { confirmDeletion } from "../ui/dialog.js";
import { badge, hint, notice, panel, table } from "../ui/parts.js";
import { confusionPanel, progressPanel } from "./progress.js";

const POLL_MS = 2000;
const EMPTY = { labels: [], latest: [], visits: [], level: 0, problem: "" };

export function practiceTab(scope, person) {
  const url = `${person.url}/practice`;
  const practice = new Resource(url, EMPTY).poll(scope, POLL_MS);
  const models = new Resource(`${person.url}/models`, []).poll(scope, POLL_MS);
  const erase = () => api.delete(url).then(() => practice.reload());
  const consequence = "Their answers will go, with the EEG that was kept for training. Models stay.";
  const confirm = () => confirmDeletion("Delete all their practice?", consequence, erase);
  const remove = button(null, confirm, { symbol: "remove", look: "quiet", name: "Delete practice" });
  const visits = () => practice.loaded && { ...practice.value, latest: null, level: null };
  return h(
    ".columns",
    h(
      ".column.wide",
      startPanel(scope, person, practice, models),
      scope.live(visits, (found) => found && progressPanel(found, remove)),
    ),
    h(
      ".column",
      scope.live(() => practice.value.latest, latestPanel),
      scope.live(visits, (found) => found && confusionPanel(found)),
    ),
  );
}

function startPanel(scope, person, practice, models) {
  const page = `practice/?${new URLSearchParams({ participant: person.id })}`;
  const reads = ({ active, card, lapsed }) =>
    active &&
    card?.validated &&
    !lapsed &&
    card.inputs.kind === "trials" &&
    (person.isSimulated || !card.simulated) &&
    card.classes.some((label) => practice.value.labels.includes(label));
  const status = () => [practice.value.level, practice.value.levels, practice.value.problem];
  return panel(
    ["Practice", linkButton("Open practice", page, { look: "primary", target: "_blank" })],
    hint(
      "The person sees a face, names it, and is told gently what it showed. As they improve, the " +
        "expressions grow fainter and briefer. For a tablet, run it as a block of a protocol.",
    ),
    scope.live(status, ([level, levels, problem]) => [
      problem && notice("bad", `${capitalised(problem)}.`),
      level > 0 && notice("info", `They are practising now, at level ${level} of ${levels}.`),
    ]),
    scope.live(() => [person.has("eeg"), models.value.find(reads)?.card], decoderLine),
  );
}

function decoderLine([hasEeg, card]) {
  if (!hasEeg) return hint("No EEG is connected, so practice works on their answers alone.");
  const kept = "Their EEG is kept, so that these trials can join the next training.";
  if (!card) return hint(`No validated model knows these faces, so no decoder is shown. ${kept}`);
  return hint("The decoder's label is shown too. ", scoreLine(card), kept);
}

function latestPanel(answers) {
  if (!answers.length) return null;
  const said = (word, label) => (word ? [capitalised(word), word === label && " ✓"] : "–");
  const hasDecoder = answers.some(({ decoded }) => decoded);
  const line = ({ label, answer, second_answer, decoded }) => [
    capitalised(label),
    [said(answer, label), second_answer && h("small", "then ", said(second_answer, label))],
    hasDecoder && said(decoded, label),
  ];
  const titles = ["Face", "Answer", hasDecoder && "Decoder"];
  return panel(["Latest faces", badge("Newest first")], table(titles, answers.map(line)));
}
