// The waveforms of one participant.

import { trace } from "../charts/trace.js";
import { h } from "../lib/dom.js";
import { kindName } from "../lib/format.js";
import { select } from "../ui/controls.js";
import { badge, panel } from "../ui/parts.js";

const N_LANES = 8;
const EEG_REACH_UV = 60;

const clearest = (waveform) => [waveform.smoothestChannel()];

// `judge` is the reading that says whether the signal can be trusted.
const SIGNALS = {
  ecg: { colour: "heart", windowS: 10, judge: "heart_rate", hasBeats: true },
  ppg: { colour: "heart", windowS: 10, judge: "heart_rate", hasBeats: true, channelsOf: clearest },
  eeg: { colour: "brain", windowS: 10, judge: "eeg_bands", range: [-EEG_REACH_UV, EEG_REACH_UV] },
  eda: { colour: "skin", windowS: 30, judge: "eda", leastSpan: 0.5 },
  resp: { colour: "breath", windowS: 30, judge: "respiration" },
};

export function signalsPanel(scope, person) {
  const drawn = () => Object.keys(SIGNALS).flatMap((kind) => streamOf(person, kind) ?? []);
  const render = (stream, inner) =>
    (stream.kind === "eeg" ? eegFigure : figure)(inner, person, stream);
  const element = panel(
    "Signals",
    scope.list(h(".signals"), drawn, render, ({ key }) => key),
  );
  scope.keep(() => (element.hidden = !drawn().length));
  return element;
}

export function signalTrace(scope, person, kind, overrides = {}) {
  const { judge, ...look } = SIGNALS[kind];
  const isTrusted = () => !person.fault(judge);
  return trace(scope, person, { kind, label: kindName(kind), isTrusted, ...look, ...overrides });
}

function streamOf(person, kind) {
  return person.streams.find((stream) => stream.kind === kind);
}

function figure(scope, person, { kind }) {
  const key = SIGNALS[kind].hasBeats && "● beat   ○ beat left out";
  return h("figure.signal", caption(scope, person, kind, key), signalTrace(scope, person, kind));
}

function eegFigure(scope, person, { channels }) {
  const pages = [];
  for (let first = 0; first < channels.length; first += N_LANES) {
    pages.push([...channels.keys()].slice(first, first + N_LANES));
  }
  const nameOf = (channel) => channels[channel] || String(channel + 1);
  const choices = pages.map((page, n) => [n, `${nameOf(page[0])} to ${nameOf(page.at(-1))}`]);
  const chooser = select({ "aria-label": "EEG channels", hidden: pages.length === 1 }, choices);
  const shown = () => pages[chooser.value];
  const names = scope.live(
    shown,
    (page) => page.map((n) => h("span.clipped", nameOf(n))),
    h(".lane-names"),
  );
  const lanes = h(".lanes", names, signalTrace(scope, person, "eeg", { channelsOf: shown }));
  lanes.style.setProperty("--lanes", pages[0].length);
  const head = caption(scope, person, "eeg", `lanes of ±${EEG_REACH_UV} µV`, chooser);
  return h("figure.signal", head, lanes);
}

function caption(scope, person, kind, key, control) {
  const { judge, windowS } = SIGNALS[kind];
  const fault = scope.live(
    () => person.fault(judge)?.problem,
    (problem) => problem && badge(problem, "warn"),
  );
  const note = [key, `${windowS} s`].filter(Boolean).join("  ·  ");
  return h("figcaption", h("h3", kindName(kind)), fault, h("small", note), control);
}
