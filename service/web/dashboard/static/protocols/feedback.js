// The feedback as the clinician sees it: the value against its threshold, and the way to move that.

import { lineChart } from "../charts/line.js";
import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { percent } from "../lib/format.js";
import { Socket } from "../lib/socket.js";
import { advice } from "../live/advice.js";
import { button, field } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { badge, hint, panel } from "../ui/parts.js";
import { amount, bandName, measureOf } from "./describe.js";

const SPAN_S = 120;
// EEG has four readings a second, which would run together over as long.
const EEG_SPAN_S = 60;
// A line is not drawn across a longer break, such as a pause.
const LONGEST_STEP_S = 2.5;

export function feedbackPanel(scope, person, plan, { isPaused, isSham }) {
  const { name, unit, leastSpan, kinds } = measureOf(plan.measure);
  const spanS = kinds[0] === "eeg" ? EEG_SPAN_S : SPAN_S;
  let readings = [];
  const onFrame = (event) => {
    if (event.measure !== plan.measure || event.seq === readings.at(-1)?.seq) return;
    readings = [...readings.filter(({ t }) => event.t - t < spanS), event];
  };
  new Socket(scope, "v1/events", { participant: person.id, types: "feedback" }, { onFrame });
  const line = (key) =>
    readings.flatMap((reading, index) => {
      const isKnown = key === "value" ? reading.valid : reading.threshold > 0;
      const point = isKnown ? [person.presentT - reading.t, reading[key]] : null;
      return reading.t - readings[index - 1]?.t > LONGEST_STEP_S ? [null, point] : [point];
    });
  const chart = {
    label: `${name} and its threshold`,
    colour: kinds[0] === "eeg" ? "brain" : "heart",
    leastSpan,
  };
  const present = () => (isPaused() ? null : person.reading("feedback"));
  return panel(
    [
      unit ? `${name}, ${unit}` : name,
      scope.live(
        () => verdict(present()),
        (shown) => badge(...shown),
      ),
    ],
    scope.live(
      () => figures(plan, present(), readings),
      (all) => all.map(figure),
      h("dl.figures"),
    ),
    lineChart(scope, chart, () => ({
      spanS,
      points: line("value"),
      guide: line("threshold"),
    })),
    isSham
      ? hint("The value is their own. The zone and the points are replayed from another visit.")
      : adjuster(scope, person, plan, () => readings.at(-1)),
  );
}

function verdict(reading) {
  if (!reading) return ["Paused"];
  if (!reading.valid)
    return [`Earning nothing: ${advice(reading.reason, "feedback").problem}`, "warn"];
  if (reading.held) return [`Too much ${bandName(reading.held)}`];
  return reading.in_zone ? ["In the zone", "good"] : ["Outside the zone"];
}

function figures({ measure }, reading, readings) {
  const [valid, last] = [readings.filter((each) => each.valid), readings.at(-1)];
  const share = valid.filter((each) => each.in_zone).length / valid.length;
  return [
    ["Now", reading?.valid && amount(measure, reading.value)],
    ["Threshold", last?.threshold && amount(measure, last.threshold)],
    ["Lately in the zone", valid.length && percent(share)],
    ["Points", last && String(last.points)],
  ];
}

function figure([label, text]) {
  return h("div", h("dt", label), h("dd", text || "–"));
}

function adjuster(scope, person, plan, last) {
  const change = (body) => api.patch(`${person.url}/protocol/threshold`, body);
  const fix = () => {
    const { unit } = measureOf(plan.measure);
    const value = last()?.threshold ? Number(last().threshold.toPrecision(3)) : null;
    const input = h("input", {
      name: "at",
      type: "number",
      step: "any",
      min: 0,
      required: true,
      value,
    });
    const content = field(unit ? `Threshold (${unit})` : "Threshold", input);
    const submit = ({ at }) => change({ threshold: Number(at) });
    ask({ title: "Fix the threshold", content, verb: "Fix", submit });
  };
  const render = (success) =>
    success !== undefined && [
      hint(
        success
          ? `The dashed threshold follows them, for ${percent(success)} success.`
          : "The dashed threshold is fixed.",
      ),
      button("Easier", () => change({ nudge: "easier" })),
      button("Harder", () => change({ nudge: "harder" })),
      success
        ? button("Fix threshold", fix)
        : button("Follow again", () => change({ fixed: false })),
    ];
  return scope.live(() => last()?.success, render, h(".actions.adjuster"));
}
