// One participant: who they are, what can be done at any moment, and a tab for each task.

import { calibrationTab } from "../calibration/tab.js";
import { h } from "../lib/dom.js";
import { alertNotices } from "../panels/alerts.js";
import { baselineButton, baselineNotice } from "../panels/baseline.js";
import { blockButton } from "../panels/block-button.js";
import { addNote } from "../panels/notes.js";
import { recordButton } from "../panels/recordings.js";
import { refusalNotices } from "../panels/streams.js";
import { endVisitButton } from "../panels/visit.js";
import { practiceTab } from "../practice/tab.js";
import { protocolBadge, protocolTab } from "../protocols/tab.js";
import { button, linkButton } from "../ui/controls.js";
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
  { name: "practice", title: "Practice", render: practiceTab },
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
    baselineNotice(scope, person),
    current.render(scope, person, clinic),
  ];
}

function actions(scope, clinic, person) {
  const game = `game/?${new URLSearchParams({ participant: person.id })}`;
  return h(
    ".actions",
    linkButton("Open game", game, { symbol: "game", target: "_blank" }),
    baselineButton(person),
    button("Add note", () => addNote(person), { symbol: "note" }),
    blockButton(scope, person),
    recordButton(scope, clinic, person),
    endVisitButton(clinic, person),
  );
}
