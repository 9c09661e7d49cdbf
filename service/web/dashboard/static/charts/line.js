// A reading against time, on labelled axes. Where there was no valid reading, there is no line.

import { h } from "../lib/dom.js";
import { scale, Surface } from "./canvas.js";

const MARGIN_PX = { left: 34, right: 8, top: 8, bottom: 22 };

/**
 * `read()` gives `{ spanS, points }`. A point is `[secondsAgo, value]`, or null for a break.
 * It may also give a `guide`: more points, drawn dashed.
 * `range` fixes the vertical axis; otherwise it fits the values, and spans `leastSpan` or more.
 */
export function lineChart(scope, options, read) {
  const surface = new Surface(scope, options.label);
  scope.watch(
    () => ({ ...read(), version: surface.version }),
    (data) => surface.width && draw(surface, options, data),
  );
  return h(".line-chart", surface.canvas);
}

function draw(surface, { colour, range, leastSpan }, { spanS, points, guide = [] }) {
  const context = surface.begin();
  const within = (line) => line.map((point) => (point?.[0] <= spanS ? point : null));
  const [shown, dashed] = [within(points), within(guide)];
  const values = [...shown, ...dashed].filter(Boolean).map(([, value]) => value);
  const ticks = range ? [range[0], (range[0] + range[1]) / 2, range[1]] : fit(values, leastSpan);
  const { left, right, top, bottom } = MARGIN_PX;
  const x = scale([spanS, 0], [left, surface.width - right]);
  const y = scale([ticks[0], ticks.at(-1)], [surface.height - bottom, top]);

  Object.assign(context, {
    fillStyle: surface.colour("muted"),
    strokeStyle: surface.colour("rule"),
  });
  drawAxes(context, x, y, spanS, ticks, values.length > 0);
  const placed = (point) => point && [x(Math.max(point[0], 0)), y(point[1])];
  context.strokeStyle = surface.colour(colour);
  drawLine(context, shown.map(placed));
  context.strokeStyle = surface.colour("ink");
  context.setLineDash([4, 6]);
  drawLine(context, dashed.map(placed));
  context.setLineDash([]);
}

/** Round values that enclose the data. */
function fit(values, leastSpan) {
  if (!values.length) return [0, 1, 2];
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const padding = Math.max(leastSpan - (high - low), 0) / 2;
  const wanted = (high - low + 2 * padding) / 3;
  const decade = 10 ** Math.floor(Math.log10(wanted));
  const step = decade * [1, 2, 5, 10].find((multiple) => multiple * decade >= wanted);
  const first = Math.max(Math.floor((low - padding) / step), 0);
  const count = Math.ceil((high + padding) / step) - first + 1;
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(6)));
}

function drawAxes(context, x, y, spanS, ticks, hasData) {
  Object.assign(context, { lineWidth: 1, textAlign: "right", textBaseline: "middle" });
  context.beginPath();
  for (const tick of ticks) {
    context.moveTo(x(spanS), Math.round(y(tick)) + 0.5);
    context.lineTo(x(0), Math.round(y(tick)) + 0.5);
    if (hasData) context.fillText(tick, x(spanS) - 6, y(tick));
  }
  context.stroke();
  const belowPx = y(ticks[0]) + 14;
  context.fillText("now", x(0), belowPx);
  context.textAlign = "left";
  context.fillText(`${spanS / 60} min ago`, x(spanS), belowPx);
  context.textAlign = "center";
  if (!hasData) context.fillText("No valid readings yet", x(spanS / 2), y(ticks[1]) - 12);
}

function drawLine(context, points) {
  context.lineWidth = 2.25;
  context.beginPath();
  points.forEach((point, index) => {
    if (!point) return;
    if (!points[index - 1]) context.moveTo(point[0] - 0.1, point[1]); // A lone point is a dot.
    context.lineTo(...point);
  });
  context.stroke();
}
