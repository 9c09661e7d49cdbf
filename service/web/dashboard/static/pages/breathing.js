// Paced breathing: a circle to follow, and how the heart answers.

import { lineChart } from "../charts/line.js";
import { api, ApiError, Resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { percent } from "../lib/format.js";
import { Socket } from "../lib/socket.js";
import { advice } from "../live/advice.js";
import { measure } from "../live/measures.js";
import { pacerPanel } from "../panels/pacer.js";
import { button, field, form, select, submitButton } from "../ui/controls.js";
import { bar, hint, notice, panel } from "../ui/parts.js";
import { tile } from "../ui/tile.js";

const WAVE_S = 60;
const TILES = ["hrv.coherence", "heart_rate.bpm", "respiration.breaths_per_min"];
const POLL_MS = 2000;
const SWEEPS = [
  ["adult", "An adult"],
  ["child", "A child"],
];

export function breathingTab(scope, person) {
  const pacer = new Resource(`${person.url}/pacer`, { mode: "off" }).poll(scope, POLL_MS);
  const start = (plan) => api.put(`${person.url}/pacer`, plan).then(() => pacer.reload());
  const stop = () => api.delete(`${person.url}/pacer`).then(() => pacer.reload());
  const tiles = TILES.map((name) => tile(scope, person, measure(name)));
  return h(
    ".columns",
    h(".column.wide", pacerPanel(scope, person, controls(scope, pacer, start, stop))),
    h(
      ".column",
      h(".tiles", tiles),
      wavePanel(scope, person),
      sweepPanel(scope, person, pacer, start),
    ),
  );
}

function controls(scope, pacer, start, stop) {
  const limits = { min: 3, max: 20, step: "any", required: true };
  const rate = h("input", { name: "rate", type: "number", value: 6, ...limits });
  scope.watch(
    () => pacer.value.per_min,
    (perMin) => perMin && (rate.value = perMin),
  );
  const buttons = scope.live(
    () => pacer.value.mode !== "off",
    (isOn) => [
      submitButton(isOn ? "Change pace" : "Start pacer", isOn ? "" : "primary"),
      isOn && button("Stop pacer", stop, { symbol: "stop" }),
    ],
  );
  const submit = (values) => start({ per_min: Number(values.rate) });
  return form(submit, h(".inline-form.centred", field("Breaths a minute", rate), buttons));
}

function wavePanel(scope, person) {
  let beats = [];
  const onFrame = (beat) => (beats = [...beats.filter(({ t }) => beat.t - t < WAVE_S), beat]);
  new Socket(scope, "v1/events", { participant: person.id, types: "beat" }, { onFrame });
  const point = ({ valid, t, ibi_ms }) => (valid ? [person.presentT - t, 60_000 / ibi_ms] : null);
  const options = { label: "Heart rate from beat to beat", colour: "heart", leastSpan: 15 };
  return panel(
    "Heart rate, beat by beat",
    lineChart(scope, options, () => ({ spanS: WAVE_S, points: beats.map(point) })),
    hint("The more it rises and falls as one slow wave, the higher the coherence."),
  );
}

function sweepPanel(scope, person, pacer, start) {
  const sweep = (plan) => {
    if (!person.has("ppg", "ecg", "ibi")) throw new ApiError("Connect a pulse sensor first.");
    return start(plan);
  };
  const choice = field("Paces for", select({ name: "sweep" }, SWEEPS));
  return panel(
    "Find the best pace",
    hint("Tries several paces, two minutes each, and stays at the one that moves the heart most."),
    form(sweep, h(".inline-form", choice, submitButton("Start sweep", ""))),
    scope.live(
      () => pacer.value.resonance,
      (found) => found && [sweepSteps(found.steps), found.done && sweepVerdict(found)],
    ),
  );
}

function sweepSteps(steps) {
  const widest = Math.max(...steps.map((step) => (step.valid ? step.swing_bpm : 0)));
  const line = ({ per_min, swing_bpm, coherence, valid }) =>
    h(
      "li.share",
      h("span", `${per_min} /min`),
      bar(valid ? swing_bpm / widest : 0),
      h(
        "span",
        valid ? `${swing_bpm.toFixed(1)} BPM, ${percent(coherence)} in step` : "Too few beats",
      ),
    );
  return h("ul.shares", steps.map(line));
}

function sweepVerdict({ valid, per_min, reason }) {
  if (valid) return notice("good", `The best pace is ${per_min} breaths a minute.`);
  const { problem, remedy } = advice(reason);
  return notice("warn", `${problem}. ${remedy}`);
}
