// One strip of the timeline: its name, its canvas, and the shading that every strip shares.

import { scale, Surface } from "../charts/canvas.js";
import { h } from "../lib/dom.js";
import { steer } from "./view.js";

/**
 * `review` is `{ view, edits }`. `draw(context, x, surface)` is called in each frame in which the
 * lane is on the screen and the view, the edits or `version()` has changed.
 */
export function lane(scope, review, { label, caption, heightPx, draw, version, onClick, names }) {
  const { view, edits } = review;
  const surface = new Surface(scope, label);
  surface.canvas.style.height = `${heightPx}px`;
  steer(surface.canvas, view, onClick);
  let drawn = "";
  const paint = () => {
    const key = [view.version, edits.revision, surface.version, version?.()].join();
    if (key === drawn || !surface.width) return;
    drawn = key;
    const context = surface.begin();
    const x = scale([view.startS, view.endS], [0, surface.width]);
    draw(context, x, surface);
    shade(context, x, surface, review);
  };
  scope.whileSeen(surface.canvas, (seen) => seen.eachFrame(paint));
  const name = h(".lane-name", h("div", h("strong", label), h("small", caption)), names);
  return h(".lane", name, surface.canvas);
}

/** Return the first index, and the one past the last, of the sorted times that are near the view. */
export function inView(timesS, view) {
  const first = Math.max(indexAt(timesS, view.startS) - 1, 0);
  return [first, Math.min(indexAt(timesS, view.endS) + 1, timesS.length)];
}

/** Return the index of the first of the sorted times that is not before `timeS`. */
export function indexAt(timesS, timeS) {
  let [low, high] = [0, timesS.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timesS[middle] < timeS) low = middle + 1;
    else high = middle;
  }
  return low;
}

function shade(context, x, surface, { view, edits }) {
  const fill = ({ startS, endS }, colour, alpha) => {
    Object.assign(context, { fillStyle: surface.colour(colour), globalAlpha: alpha });
    const [left, right] = [Math.max(x(startS), -2), Math.min(x(endS), surface.width + 2)];
    if (right >= left) context.fillRect(left - 1, 0, right - left + 2, surface.height);
  };
  for (const { kind, start_s, end_s } of edits.exclusions) {
    fill({ startS: start_s, endS: end_s }, "bad", kind === "beat" ? 0.5 : 0.16);
  }
  const { beatS, ...span } = view.selection ?? {};
  if (beatS !== undefined) fill({ startS: beatS, endS: beatS }, "accent", 0.8);
  else if (view.selection) fill(span, "accent", 0.2);
  context.globalAlpha = 1;
}
