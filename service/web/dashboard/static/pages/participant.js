// One participant: who they are, what can be done at any moment, and a tab for each task.

import { calibrationTab } from "../calibration/tab.js";
import { api, ApiError } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { declaredEvent } from "../live/declarations.js";
import { alertNotices } from "../panels/alerts.js";
import { blockButton } from "../panels/block-button.js";
import { addNote } from "../panels/notes.js";
import { recordButton } from "../panels/recordings.js";
import { refusalNotices } from "../panels/streams.js";
import { arrivingKinds, endVisitButton } from "../panels/visit.js";
import { protocolBadge, protocolTab } from "../protocols/tab.js";
import { button, linkButton, toast } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { personBadges, qualityMeter } from "../ui/parts.js";
import { breathingTab } from "./breathing.js";
import { liveTab } from "./live.js";
import { recordsTab } from "./records.js";
import { setupTab } from "./setup.js";

const TABS = [
  { name: "live", title: "Live", render: liveTab },
  { name: "protocol", title: "Protocol", render: protocolTab },
  { name: "breathing", title: "Breathing", render: breathingTab },
  { name: "calibration", title: "Calibration", render: calibrationTab },
  { name: "records", title: "Records", render: recordsTab },
  { name: "setup", title: "Set-up", render: setupTab },
];

export function participantPage(scope, clinic, person, tabName) {
  const current = TABS.find(({ name }) => name === tabName) ?? TABS[0];
  const link = (tab) =>
    h(
      "a",
      { href: `${person.href}/${tab.name}`, "aria-current": tab === current && "page" },
      tab.title,
    );
  const title = scope.live(() => person.name, String, h("h1.clipped"));
  clinic.follow(scope, person);
  return [
    h(
      ".page-head",
      h(".who", title, personBadges(scope, person), protocolBadge(scope, person)),
      actions(scope, clinic, person),
    ),
    h(
      ".tab-row",
      h("nav.tabs", { "aria-label": "Participant" }, TABS.map(link)),
      qualityMeter(scope, person),
    ),
    alertNotices(scope, person),
    refusalNotices(scope, person),
    current.render(scope, person, clinic),
  ];
}

function actions(scope, clinic, person) {
  const game = `game/?${new URLSearchParams({ participant: person.id })}`;
  return h(
    ".actions",
    linkButton("Open game", game, { symbol: "game", target: "_blank" }),
    button("Take baseline", () => askBaseline(person), { symbol: "baseline" }),
    button("Add note", () => addNote(person), { symbol: "note" }),
    blockButton(scope, person),
    recordButton(scope, clinic, person),
    endVisitButton(clinic, person),
  );
}

function askBaseline(person) {
  const submit = async () => {
    const kinds = await arrivingKinds(person);
    const hasBody = declaredEvent("arousal").kinds.some((kind) => kinds.includes(kind));
    const hasEeg = kinds.includes("eeg");
    if (!hasBody && !hasEeg) throw new ApiError("None of their signals needs a baseline.");
    if (hasBody) await api.post(`${person.url}/baseline`);
    if (hasEeg) await api.post(`${person.url}/eeg/baseline`);
    toast("The baseline has started. It takes about a minute.");
  };
  const content = h(
    "p",
    "Ask the person to sit still, eyes open, and not to talk for a minute. ",
    "Arousal is measured from this rest, and is not shown until it is over.",
  );
  ask({ title: "Take a baseline", content, verb: "Start", submit });
}
