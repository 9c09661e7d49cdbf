// The lanes of what Insula made of the signals: each beat, each reading, and the feedback.

import { scale } from "../charts/canvas.js";
import { indexAt, inView, lane } from "./lane.js";

// Readings further apart than this are not joined.
const GAP_S = 12;
// Beats are drawn one by one, and can be picked, once they are this far apart.
const APART_PX = 3;
const PICK_PX = 12;
const PADDING_PX = 9;

export function readingLane(scope, review, reading) {
  const { label, unit, times_s, values } = reading;
  const range = reading.limits ?? fitted(values, reading.least_span);
  const draw = (context, x, surface) => {
    const y = axis(context, surface, range, reading.digits);
    stroke(context, surface.colour("accent"), review.view, times_s, values, x, y);
  };
  return lane(scope, review, { label, caption: unit, heightPx: 58, draw });
}

export function feedbackLane(scope, review, { times_s, values, thresholds }) {
  const known = thresholds.map((threshold) => threshold || null);
  const draw = (context, x, surface) => {
    const shown = (all) => all.slice(...inView(times_s, review.view));
    const y = axis(context, surface, fitted([...shown(values), ...shown(known)], 0), 1);
    stroke(context, surface.colour("good"), review.view, times_s, values, x, y);
    stroke(context, surface.colour("ink"), review.view, times_s, known, x, y);
  };
  const options = { label: "Feedback", caption: "and its threshold", heightPx: 70, draw };
  return times_s.length > 0 && lane(scope, review, options);
}

/** A hollow beat is one whose interval Insula did not trust. Clicking a beat selects it. */
export function beatsLane(scope, review, { times_s, ibi_ms, valid }) {
  const { view } = review;
  const trusted = ibi_ms.map((interval, index) => (valid[index] ? interval : null));
  const draw = (context, x, surface) => {
    const [first, stop] = inView(times_s, view);
    const range = fitted(trusted.slice(first, stop), 100);
    const y = axis(context, surface, range, 0);
    stroke(context, surface.colour("heart"), view, times_s, trusted, x, y);
    if ((stop - first) * APART_PX > surface.width) return;
    for (let index = first; index < stop; index++) {
      const shownMs = Math.min(Math.max(ibi_ms[index], range[0]), range[1]);
      context.fillStyle = context.strokeStyle = surface.colour(valid[index] ? "heart" : "muted");
      context.beginPath();
      context.arc(x(times_s[index]), y(shownMs), 2.5, 0, 2 * Math.PI);
      if (valid[index]) context.fill();
      else context.stroke();
    }
  };
  const onClick = (timeS, secondsPerPx) => {
    const after = indexAt(times_s, timeS);
    const near = times_s.slice(Math.max(after - 1, 0), after + 1);
    const [beatS] = near.sort((a, b) => Math.abs(a - timeS) - Math.abs(b - timeS));
    const [first, stop] = inView(times_s, view);
    const areApart = (stop - first) * APART_PX <= view.spanS / secondsPerPx;
    return areApart && Math.abs(beatS - timeS) <= PICK_PX * secondsPerPx ? { beatS } : null;
  };
  const options = { label: "Beats", caption: "interval, ms", heightPx: 110, draw, onClick };
  return times_s.length > 0 && lane(scope, review, options);
}

function fitted(values, leastSpan) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return [0, 1];
  const margin = Math.max((leastSpan || Math.abs(high) / 10 || 1) - (high - low), 0) / 2;
  return [low < 0 ? low - margin : Math.max(low - margin, 0), high + margin];
}

/** Rule and label the ends of a range, and return its scale. */
function axis(context, surface, range, digits) {
  const y = scale(range, [surface.height - PADDING_PX, PADDING_PX]);
  Object.assign(context, { textBaseline: "middle", textAlign: "right" });
  for (const end of range) {
    const text = end.toFixed(digits);
    context.fillStyle = surface.colour("rule");
    context.fillRect(0, Math.round(y(end)), surface.width - 8 * text.length - 6, 1);
    context.fillStyle = surface.colour("muted");
    context.fillText(text, surface.width - 4, y(end));
  }
  return y;
}

function stroke(context, colour, view, timesS, values, x, y) {
  const [first, stop] = inView(timesS, view);
  // A line one pixel wide is drawn many times faster than a wider one.
  Object.assign(context, { strokeStyle: colour, lineWidth: stop - first > 600 ? 1 : 1.5 });
  context.beginPath();
  for (let index = first; index < stop; index++) {
    if (values[index] === null) continue;
    const point = [x(timesS[index]), y(values[index])];
    const isJoined =
      index > first && values[index - 1] !== null && timesS[index] - timesS[index - 1] <= GAP_S;
    if (!isJoined) context.moveTo(point[0] - 0.5, point[1]);
    context.lineTo(...point);
  }
  context.stroke();
}
