// Heart rate, its variability and arousal over the visit. The service keeps them.

import { lineChart } from "../charts/line.js";
import { Resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { declaredMeasures } from "../live/declarations.js";
import { select } from "../ui/controls.js";
import { panel } from "../ui/parts.js";

const POLL_MS = 5000;
const SPANS_MIN = [2, 5, 15, 30, 60, 120];

export function trendsPanel(scope, person) {
  const trends = new Resource(`${person.url}/trends`, {}).poll(scope, POLL_MS);
  const choices = [["", "Whole visit"], ...SPANS_MIN.map((n) => [60 * n, `Last ${n} minutes`])];
  const chooser = select({ "aria-label": "Span of the trends" }, choices);
  const chart = ({ event, trend, limits }) => {
    const read = () => {
      const nowT = Math.ceil(person.presentT);
      const spanS = Number(chooser.value) || wholeSpanS(trends.value, nowT);
      return { spanS, points: pointsOf(trends.value[event], nowT) };
    };
    const caption = h("figcaption", h("h3", trend.label), h("small", trend.caption));
    const look = { colour: trend.colour, range: limits, leastSpan: trend.least_span };
    return h("figure", caption, lineChart(scope, { ...look, label: `${trend.label} trend` }, read));
  };
  const charted = declaredMeasures().filter(({ trend }) => trend);
  return panel(["Trends", chooser], h(".trends", charted.map(chart)));
}

function wholeSpanS(trends, nowT) {
  const longestS = Math.max(...Object.values(trends).map(({ start_t }) => nowT - start_t));
  return 60 * (SPANS_MIN.find((minutes) => 60 * minutes >= longestS) ?? SPANS_MIN.at(-1));
}

function pointsOf(trend, nowT) {
  const agoS = (index) => nowT - trend.start_t - (index + 1) * trend.step_s;
  return (trend?.values ?? []).map((value, index) =>
    value === null ? null : [agoS(index), value],
  );
}
