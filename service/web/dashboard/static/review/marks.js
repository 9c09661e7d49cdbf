// The lanes that say when: the clock, the blocks, and the notes, markers and alerts.

import { inView, lane } from "./lane.js";
import { clockTime } from "./view.js";

const STEPS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600];
const LEAST_TICK_PX = 80;
const COLOURS = { note: "accent", alert: "bad", marker: "muted", signal: "warn" };

export function clockLane(scope, review) {
  const { view } = review;
  const draw = (context, x, surface) => {
    const leastS = (view.spanS * LEAST_TICK_PX) / surface.width;
    const stepS = STEPS_S.find((step) => step >= leastS) ?? leastS;
    Object.assign(context, { fillStyle: surface.colour("muted"), textBaseline: "middle" });
    for (let tick = Math.floor(view.startS / stepS); tick * stepS <= view.endS; tick++) {
      context.fillRect(Math.round(x(tick * stepS)), 4, 1, surface.height);
      context.fillText(clockTime(tick * stepS, stepS < 1 ? 1 : 0), x(tick * stepS) + 5, 12);
    }
  };
  return lane(scope, review, { label: "Time", heightPx: 24, draw });
}

/** Clicking a block selects it. */
export function blocksLane(scope, review, recorded) {
  const stretches = () => [
    ...recorded.flatMap(({ name, spans }) => spans.map((span) => [...span, name])),
    ...review.edits.blocks.map(({ start_s, end_s, text }) => [start_s, end_s, text]),
  ];
  const draw = (context, x, surface) => {
    context.textBaseline = "middle";
    for (const [startS, endS, name] of stretches()) {
      const [left, right] = [Math.max(x(startS), -4), Math.min(x(endS), surface.width + 4)];
      if (right <= left) continue;
      context.fillStyle = surface.colour("accent-wash");
      context.fillRect(left, 3, Math.max(right - left - 2, 1), surface.height - 6);
      context.fillStyle = surface.colour("accent");
      context.fillRect(left, 3, 2, surface.height - 6);
      writeWithin(context, name, Math.max(left, 0) + 8, right - 4, surface.height / 2);
    }
  };
  const onClick = (timeS) => {
    const found = stretches().findLast(([startS, endS]) => startS <= timeS && timeS < endS);
    return found && { startS: Math.max(found[0], 0), endS: found[1] };
  };
  return lane(scope, review, { label: "Blocks", heightPx: 30, draw, onClick });
}

/** Each text runs up to the next of its lane, so that zooming in shows more of it. */
export function happeningsLane(scope, review, label, happenings) {
  const timesS = happenings.map(({ t }) => t);
  const draw = (context, x, surface) => {
    context.textBaseline = "middle";
    const [first, stop] = inView(timesS, review.view);
    for (let index = first; index < stop; index++) {
      const { t, kind, text } = happenings[index];
      context.fillStyle = surface.colour(COLOURS[kind]);
      context.fillRect(x(t) - 1, 4, 2, surface.height - 8);
      const right = Math.min(x(timesS[index + 1] ?? Infinity) - 4, surface.width);
      writeWithin(context, text, x(t) + 6, right, surface.height / 2);
    }
  };
  return happenings.length > 0 && lane(scope, review, { label, heightPx: 26, draw });
}

function writeWithin(context, text, left, right, y) {
  if (right - left < 14) return;
  context.save();
  context.beginPath();
  context.rect(left, 0, right - left, 2 * y);
  context.clip();
  context.fillText(text, left, y);
  context.restore();
}
