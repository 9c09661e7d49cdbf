// Small pieces that several pages share.

import { h } from "../lib/dom.js";
import { signalQuality } from "../live/measures.js";
import { icon } from "./icons.js";

const STEERED = { level: "none", text: "Steered, with no device" };

/** `title` is text, or text followed by controls that stand beside it. */
export function panel(title, ...children) {
  const [text, ...beside] = [title].flat();
  return h("section.panel", { "aria-label": text }, h("header", h("h2", text), beside), children);
}

export function hint(...text) {
  return h("p.hint", text);
}

/** `tone` is "good", "warn", "bad" or "info". */
export function notice(tone, text, ...actions) {
  const symbol = { good: "check", warn: "warning", bad: "alert", info: "wait" }[tone];
  return h(`.notice.${tone}`, icon(symbol), h("p", text), actions);
}

export function badge(text, look = "plain") {
  return h(`span.badge.${look}`, text);
}

export function bar(share) {
  const filled = h("span");
  filled.style.width = `${100 * share}%`;
  return h("span.bar", { "aria-hidden": "true" }, filled);
}

/** A row of a list: what it is, a line about it, and what can be done with it. */
export function row(title, detail, ...actions) {
  return h("li.row", h(".grow", h("strong", title), h("small", detail)), h(".actions", actions));
}

/** The first cell of a row is its title. A cell that is false is left out. */
export function table(titles, rows) {
  const cells = (row, make) => row.filter((cell) => cell !== false).map(make);
  const line = (row) => h("tr", cells(row, (cell, n) => (n ? h("td", cell) : h("th", { scope: "row" }, cell))));
  const head = h("tr", cells(titles, (title) => h("th", { scope: "col" }, title)));
  return h("table.results", h("thead", head), h("tbody", rows.map(line)));
}

/** A list that follows `resource`, and says `whenEmpty` if there is nothing in it. */
export function rows(scope, resource, render, whenEmpty, arrange = (items) => items) {
  const isEmpty = () => resource.loaded && !resource.value.length;
  return [
    scope.list(h("ul.rows"), () => arrange(resource.value), render),
    scope.live(isEmpty, (empty) => empty && hint(whenEmpty)),
  ];
}

export function personBadges(scope, person) {
  return scope.live(
    () => [person.isSimulated, !!person.record.recording, person.streams.length > 0],
    ([isSimulated, isRecording, hasDevice]) => [
      isSimulated && badge("Simulated", "simulated"),
      isRecording &&
        (hasDevice ? badge("Recording", "recording") : badge("Recording, with no device", "warn")),
    ],
  );
}

export function qualityMeter(scope, person) {
  const render = ({ level, text, remedy }) => {
    const bars = h("span.bars", { "aria-hidden": "true" }, h("i"), h("i"), h("i"));
    return h(`p.quality.${level}`, bars, h("span", h("strong", text), remedy && `. ${remedy}`));
  };
  const isOnlySteered = () => person.isSteered && !person.streams.length;
  return scope.live(() => (isOnlySteered() ? STEERED : signalQuality(person)), render);
}
