// A head from above: one band's power as shading, and each electrode's contact as a shape.

import { fill, h, svg } from "../lib/dom.js";
import { advice } from "../live/advice.js";
import { GOOD_QUALITY } from "../live/measures.js";

// In the units of the `eeg_channels` event, where T7 and Fpz lie at a radius of 1.
const HEAD = 1.32;
const EXTENT = 1.56;
const GRID = 64;
// Shading fades out this far from a usable electrode: nothing is known there.
const REACH = 0.75;
// The scale spans at least this ratio, so that an even field is not drawn as a pattern.
const LEAST_RATIO = 4;
const MOST_NAMED = 40;
// From pale to deep, so that the order survives colour blindness.
const RAMP = [
  [240, 246, 251],
  [178, 218, 236],
  [132, 174, 228],
  [146, 120, 212],
];

/** `read()` gives the electrodes, each with `name, x, y, valid, quality, reason, power`. */
export function scalpMap(scope, read) {
  const canvas = h("canvas", { width: GRID, height: GRID });
  canvas.style.inset = `${50 * (1 - HEAD / EXTENT)}%`;
  canvas.style.width = `${(100 * HEAD) / EXTENT}%`;
  const marks = svg("g");
  const legend = h(".scalp-legend");
  scope.watch(read, (electrodes) => {
    const usable = electrodes.filter(({ valid, power }) => valid && power > 0);
    const range = powerRange(usable);
    shade(canvas, usable, range);
    fill(legend, usable.length > 0 && legendOf(range));
    fill(
      marks,
      electrodes.map((each) => mark(each, electrodes.length <= MOST_NAMED)),
    );
  });
  const viewBox = [-EXTENT, -EXTENT, 2 * EXTENT, 2 * EXTENT].map((n) => 100 * n).join(" ");
  const label = "Scalp map of band power and electrode contact, nose up";
  const drawing = svg("svg", { viewBox, role: "img", "aria-label": label }, outline(), marks);
  return h(".scalp", h(".scalp-head", canvas, drawing), legend);
}

/** The bounds of the colour scale, as natural logarithms. */
function powerRange(electrodes) {
  const levels = electrodes.map(({ power }) => Math.log(power));
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  const padding = Math.max(Math.log(LEAST_RATIO) - (high - low), 0) / 2;
  return [low - padding, high + padding];
}

function shade(canvas, electrodes, [low, high]) {
  const image = new ImageData(GRID, GRID);
  const sources = electrodes.map((each) => ({ ...each, level: Math.log(each.power) }));
  const place = (cell) => HEAD * ((2 * cell + 1) / GRID - 1);
  for (let pixel = 0; sources.length && pixel < GRID * GRID; pixel++) {
    const [x, y] = [place(pixel % GRID), -place(Math.floor(pixel / GRID))];
    const { level, nearest } = interpolate(sources, x, y);
    const opacity = 255 * 2.5 * (1 - nearest / REACH);
    image.data.set([...colourAt((level - low) / (high - low)), opacity], 4 * pixel);
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
}

/** Inverse-distance weighting (Shepard, 1968), softened so that an electrode is not a spike. */
function interpolate(sources, x, y) {
  let [sum, weights, nearest2] = [0, 0, Infinity];
  for (const source of sources) {
    const distance2 = (source.x - x) ** 2 + (source.y - y) ** 2;
    const weight = (distance2 + 0.08) ** -3;
    sum += weight * source.level;
    weights += weight;
    nearest2 = Math.min(nearest2, distance2);
  }
  return { level: sum / weights, nearest: Math.sqrt(nearest2) };
}

function colourAt(share) {
  const place = Math.min(Math.max(share, 0), 0.999) * (RAMP.length - 1);
  const [from, to] = RAMP.slice(Math.floor(place));
  return from.map((value, index) => value + (to[index] - value) * (place % 1));
}

function legendOf(range) {
  const [low, high] = range.map((level) => Number(Math.exp(level).toPrecision(2)));
  const ramp = h("span.ramp");
  ramp.style.background = `linear-gradient(90deg, ${RAMP.map((rgb) => `rgb(${rgb})`)})`;
  return [h("span", low), ramp, h("span", `${high} µV²`)];
}

function outline() {
  const r = 100 * HEAD;
  const nose = `M-16 ${1 - r}L0 ${-r - 18}L16 ${1 - r}`;
  const ears = [-1, 1].map((side) => `M${side * (r - 2)} -22q${side * 26} 22 0 44`);
  return svg("g.outline", svg("circle", { r }), svg("path", { d: nose + ears.join("") }));
}

/** A dot for good contact, a ring for fair, and a cross for none. */
function mark({ name, x, y, valid, quality, reason }, isNamed) {
  const level = !valid ? "poor" : quality < GOOD_QUALITY ? "fair" : "good";
  const inward = 100 * Math.min(1, (HEAD - 0.1) / Math.hypot(x, y));
  return svg(
    `g.electrode.${level}`,
    { transform: `translate(${inward * x} ${-inward * y})` },
    svg("title", `${name}: ${valid ? `${level} contact` : advice(reason, "eeg_bands").problem}`),
    valid ? svg("circle", { r: 4 }) : svg("path", { d: "M-5-5L5 5M-5 5L5-5" }),
    isNamed && svg("text", { y: 15 }, name),
  );
}
