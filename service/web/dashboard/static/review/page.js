// A past recording on a timeline, with its results and its edits.

import { api, ApiError, path } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { capitalised, duration, moment } from "../lib/format.js";
import { inLocalTime } from "../panels/recordings.js";
import { button, linkButton } from "../ui/controls.js";
import { badge, hint, notice } from "../ui/parts.js";
import { beatsLane, feedbackLane, readingLane } from "./curves.js";
import { editButtons, Edits, editsPanel } from "./edits.js";
import { blocksLane, clockLane, happeningsLane } from "./marks.js";
import { resultsPanel } from "./results.js";
import { signalLane } from "./signal.js";
import { clockTime, onKey, View } from "./view.js";

export function reviewPage(scope, _, person, recording) {
  const page = h(".live", notice("info", "Opening the recording…"));
  const back = h("a", { href: `${person.href}/records` }, "Back to the records");
  const open = async () => {
    const url = person.url + path`/recordings/${recording ?? ""}`;
    const [timeline, edits] = await Promise.all(
      ["timeline", "edits"].map((part) => api.get(`${url}/${part}`)),
    );
    if (scope.closed) return;
    const view = new View(timeline.duration_s);
    const review = { view, edits: new Edits(scope, `${url}/edits`, edits) };
    fill(page, heading(person, url, timeline, back), opened(scope, url, timeline, review));
  };
  open().catch((error) => {
    if (!(error instanceof ApiError)) throw error;
    fill(page, notice("warn", capitalised(error.message), back));
  });
  return page;
}

function heading(person, url, timeline, back) {
  const download = (text, part) =>
    linkButton(text, `${url}/${part}`, { symbol: "download", download: "" });
  const title = h("h1.clipped", `Review: ${person.name}`);
  return [
    h(
      ".page-head",
      h(".who", title, timeline.simulated && badge("Simulated", "simulated")),
      h(
        ".actions",
        linkButton("Report", inLocalTime(`${url}/report`), { target: "_blank" }),
        timeline.beats.valid.includes(1) && download("Intervals (Kubios)", "intervals"),
        timeline.signals.length > 0 && download("Signals (EDF+)", "edf"),
      ),
    ),
    hint(`${moment(timeline.started_at)} · ${duration(timeline.duration_s)} · `, back),
    timeline.damage && notice("warn", `${capitalised(timeline.damage)}.`),
  ].filter(Boolean);
}

function opened(scope, url, timeline, review) {
  const chart = timelinePanel(scope, url, timeline, review);
  const show = (startS, endS) => {
    review.view.reveal(startS, endS);
    chart.scrollIntoView({ block: "start" });
  };
  return [
    chart,
    resultsPanel(scope, `${url}/blocks`, review, show),
    editsPanel(scope, review, show),
  ];
}

function timelinePanel(scope, url, timeline, review) {
  const { view } = review;
  const ofKinds = (...kinds) => timeline.happenings.filter(({ kind }) => kinds.includes(kind));
  const signals = timeline.signals.map((signal, index) =>
    signalLane(scope, review, `${url}/signals/${index}`, signal),
  );
  const lanes = h(
    ".timeline-lanes",
    {
      tabindex: 0,
      role: "group",
      "aria-label": "Timeline. The arrow keys move it, and plus and minus zoom.",
      onkeydown: (event) => onKey(view, event),
    },
    h(".pinned", clockLane(scope, review), blocksLane(scope, review, timeline.blocks)),
    happeningsLane(scope, review, "Notes", ofKinds("note")),
    happeningsLane(scope, review, "Markers", ofKinds("marker")),
    happeningsLane(scope, review, "Events", ofKinds("alert", "signal")),
    beatsLane(scope, review, timeline.beats),
    signals,
    feedbackLane(scope, review, timeline.feedback),
    timeline.readings.map((reading) => readingLane(scope, review, reading)),
  );
  return h(
    "section.panel.review",
    { "aria-label": "Timeline" },
    h("header", viewButtons(scope, view), editButtons(scope, review)),
    lanes,
    hint(
      "Drag to move, or with Shift to select. Scroll for more signals, or with Ctrl to zoom. ",
      "Zoom in to pick a beat. Readings are as they were live, and red bands are excluded.",
    ),
  );
}

function viewButtons(scope, view) {
  const toggle = () => (selecting.ariaPressed = view.isSelecting = !view.isSelecting);
  const selecting = button("Drag selects", toggle);
  selecting.ariaPressed = false;
  const shown = () => `${clockTime(view.startS, 1)} to ${clockTime(view.endS, 1)}`;
  return h(
    ".actions",
    button("Zoom in", () => view.zoom(1 / 3)),
    button("Zoom out", () => view.zoom(3)),
    button("Show all", () => view.show(0, view.durationS)),
    selecting,
    scope.live(shown, String, h("output.hint", { "aria-label": "In view", "aria-live": "off" })),
  );
}
