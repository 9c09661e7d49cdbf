// A participant's protocol: start one, follow it, and see what each block came to.

import { api, Resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { duration } from "../lib/format.js";
import { button } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { badge, hint, notice, panel } from "../ui/parts.js";
import { describeBlock, timeline } from "./describe.js";
import { feedbackPanel } from "./feedback.js";
import { resultsPanel } from "./results.js";
import { screenPanel } from "./screen.js";
import { startPanel } from "./start.js";

const POLL_MS = 2000;

export function protocolTab(scope, person, clinic) {
  const run = new Resource(`${person.url}/protocol`, null).poll(scope, POLL_MS);
  const moves = () => [person.latest("block")?.seq, person.latest("protocol")?.status];
  scope.watch(moves, () => Promise.all([run.reload(), clinic.reload()]));
  const isUnderWay = () => !!run.value?.status?.number;
  const isGamePlaying = () => isUnderWay() && run.value.for_game;
  const read = () => run.loaded && (isUnderWay() && !isGamePlaying() ? run.value.status.start_t : "idle");
  const stopGame = () => api.delete(`${person.url}/feedback`).then(() => run.reload());
  const gameNotice = () =>
    notice("info", "A game is giving feedback. Starting a protocol replaces it.", button("Stop it", stopGame));
  const render = (startT, inner) =>
    startT === "idle"
      ? startPanel(inner, person, clinic, run)
      : startT !== false && runningPanels(inner, person, clinic, run);
  return h(
    ".columns",
    h(".column.wide", scope.live(isGamePlaying, (holds) => holds && gameNotice()), scope.live(read, render)),
    h(".column", resultsPanel(scope, run), screenPanel(person)),
  );
}

/** For the page's head: a protocol goes on whichever tab is open. */
export function protocolBadge(scope, person) {
  const read = () => {
    const status = person.latest("protocol");
    if (status?.stopped_by === "person") return ["Stopped by the person", "warn"];
    if (!person.fresh("protocol")?.number) return null;
    if (status.for_game) return [status.name, "info"];
    return status.status === "paused" ? ["Protocol paused", "warn"] : ["Protocol running", "info"];
  };
  return scope.live(read, (shown) => shown && badge(...shown));
}

function runningPanels(scope, person, clinic, run) {
  const { protocol, sham } = run.value;
  // The event is newer than the answer, unless it is still the last run's.
  const status = () => {
    const [told, asked] = [person.latest("protocol"), run.value?.status];
    return told?.number && told.start_t === asked?.start_t ? told : asked;
  };
  const block = () => protocol.block[status()?.number - 1];
  const doneOf = (number) => {
    const { number: present = 0, seconds, remaining_s } = status() ?? {};
    return number === present ? 1 - remaining_s / seconds : Number(number < present);
  };
  const left = () =>
    person.fresh("protocol") ? `${duration(status().remaining_s)} left` : "Not live";
  const now = ([number, shown]) =>
    shown && [
      hint(`Block ${number} of ${protocol.block.length}`),
      h("h3", shown.name),
      shown.instruction && h("p", `“${shown.instruction}”`),
      hint(describeBlock(shown)),
    ];
  return [
    panel(
      [
        protocol.name,
        sham && badge("Sham arm", "warn"),
        controls(scope, person, clinic, run, status),
      ],
      timeline(scope, protocol, doneOf),
      h(
        ".present",
        scope.live(() => [status()?.number, block()], now, h("div")),
        scope.live(left, String, h("p.time-left", { role: "timer" })),
      ),
      scope.live(
        () => !person.record.recording,
        (isLost) => isLost && notice("warn", "This is not being recorded."),
      ),
    ),
    scope.live(
      () => block()?.feedback,
      (plan, inner) =>
        plan &&
        feedbackPanel(inner, person, plan, {
          isPaused: () => status()?.status === "paused",
          isSham: !!sham,
        }),
    ),
  ];
}

function controls(scope, person, clinic, run, status) {
  const send = async (command) => {
    await api.post(`${person.url}/protocol/${command}`);
    await Promise.all([run.reload(), clinic.reload()]);
  };
  const stop = () => {
    const content = h(
      "p",
      "The blocks that are left will not run. What has been recorded is kept.",
    );
    ask({
      title: "Stop the protocol?",
      content,
      verb: "Stop",
      look: "danger",
      submit: () => send("stop"),
    });
  };
  const render = (isPaused) => [
    isPaused
      ? button("Resume", () => send("resume"), { symbol: "play", look: "primary" })
      : button("Pause", () => send("pause"), { symbol: "pause" }),
    button("Skip block", () => send("skip"), { symbol: "skip" }),
    button("Stop", stop, { symbol: "stop" }),
  ];
  return scope.live(() => status()?.status === "paused", render, h(".actions"));
}
