// Practice over visits: the person's accuracy beside the decoder's, and what is taken for what.

import { h, svg } from "../lib/dom.js";
import { capitalised, moment, percent } from "../lib/format.js";
import { badge, hint, panel, table } from "../ui/parts.js";

// With fewer trials than this, a share says too little to be shown as one.
const FEWEST_TRIALS = 10;
const SERIES = [
  ["person", "The person", -5],
  ["decoder", "The decoder", 5],
];
const PLOT = { left: 44, right: 630, top: 10, bottom: 160 };
const MOST_TICKS = 20;

export function progressPanel({ visits, levels }, remove) {
  if (!visits.length) return panel("Progress", hint("Each visit's practice is summed up here."));
  const hasDecoder = visits.some(({ decoder }) => decoder.of);
  const line = (visit, n) => [
    [`Visit ${n + 1} `, visit.simulated && badge("Simulated", "simulated"), h("small", moment(visit.started_at))],
    share(visit.person),
    visit.level.toFixed(1),
    `${visit.answer_s.toFixed(1)} s`,
    hasDecoder && [share(visit.decoder), visit.chance > 0 && h("small", `chance ${percent(visit.chance)}`)],
    hasDecoder && share(visit.second_looks),
  ];
  const decoded = ["Decoder right", "Second look right"].map((title) => hasDecoder && title);
  return panel(
    ["Progress", remove],
    visits.length > 1 && chart(visits, hasDecoder),
    table(["Visit", "Person right", `Level, of ${levels}`, "Answer time", ...decoded], visits.map(line).reverse()),
    hint(
      "The faces get harder as the person improves, so read their accuracy with the level. ",
      hasDecoder && "The decoder is scored on trials that it had not learnt. ",
      "Answer time is the median, from when the choices appear.",
    ),
  );
}

export function confusionPanel({ visits, labels }) {
  if (!visits.length) return null;
  const counts = (some) =>
    labels.map((_, row) => labels.map((_, column) => some.reduce((sum, v) => sum + v.confusion[row][column], 0)));
  const grid = (title, some) => {
    const line = (row, n) => [capitalised(labels[n]), ...row.map((count, m) => (m === n ? h("strong", count) : count))];
    return table([title, ...labels.map(capitalised)], counts(some).map(line));
  };
  return panel(
    "What is taken for what",
    hint("A row is the face that was shown, and a column their first answer."),
    grid("Last visit", visits.slice(-1)),
    visits.length > 1 && grid("Earlier visits", visits.slice(0, -1)),
  );
}

function share({ right, of }) {
  if (of < FEWEST_TRIALS) return of ? `${right} of ${of}` : "–";
  return [percent(right / of), h("small", `${right} of ${of}`)];
}

function chart(visits, hasDecoder) {
  const { left, right, top, bottom } = PLOT;
  const x = (n) => left + ((right - left) * (n + 0.5)) / visits.length;
  const y = (value) => bottom - (bottom - top) * value;
  const rule = (value) => [
    svg("path.rule", { d: `M${left} ${y(value)}H${right}` }),
    svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, percent(value)),
  ];
  const every = Math.ceil(visits.length / MOST_TICKS);
  const tick = (_, n) => n % every === 0 && svg("text", { x: x(n), y: bottom + 18, "text-anchor": "middle" }, n + 1);
  const series = ([key, , shift]) => {
    const points = visits.flatMap(({ [key]: { right: hits, of, interval } }, n) =>
      of < FEWEST_TRIALS ? [] : { at: x(n) + shift, value: hits / of, interval },
    );
    const mark = ({ at, value, interval: [low, high] }) => [
      svg("path.interval", { d: `M${at} ${y(low)}V${y(high)}` }),
      svg("circle", { cx: at, cy: y(value), r: 4 }),
    ];
    return svg(`g.${key}`, svg("polyline", { points: points.map(({ at, value }) => [at, y(value)]).join(" ") }), points.map(mark));
  };
  const shown = SERIES.slice(0, hasDecoder ? 2 : 1);
  const picture = { viewBox: "0 0 640 185", role: "img", "aria-label": "Accuracy at each visit" };
  return h(
    "figure.practice-chart",
    svg("svg", picture, [0, 0.25, 0.5, 0.75, 1].map(rule), visits.map(tick), shown.map(series)),
    h("figcaption", shown.map(([key, name]) => h(`span.${key}`, name)), "Accuracy at each visit, with its 95% interval."),
  );
}
