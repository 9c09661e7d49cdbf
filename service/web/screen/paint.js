// Strokes that both scenes use. Colours that fade are given as "R G B".

export const TURN = 2 * Math.PI;

/** The same numbers from 0 to 1 every time, so that a picture grows the same way at every visit. */
export function seeded(seed) {
  return () => (seed = (seed * 16807 + 11) % 2147483647) / 2147483647;
}

/** Places from 0 to 1 that fill the width evenly, however few have been taken. */
export const spread = (index) => (0.5 + index * 0.618034) % 1;

export function eased(share) {
  const within = Math.min(Math.max(share, 0), 1);
  return within * within * (3 - 2 * within);
}

/** How far one of `count` things has grown, when they grow in turn and `overlap` grow at once. */
export const grown = (growth, index, count, overlap) =>
  Math.min(Math.max((growth * (count + overlap - 1) - index) / overlap, 0), 1);

/** A gradient from `top` down to `bottom`, through evenly spaced colours. */
export function shaded(context, top, bottom, ...colours) {
  const gradient = context.createLinearGradient(0, top, 0, bottom);
  colours.forEach((colour, index) => gradient.addColorStop(index / (colours.length - 1), colour));
  return gradient;
}

export function oval(context, colour, x, y, across, down = across, angle = 0) {
  context.fillStyle = colour;
  context.beginPath();
  context.ellipse(x, y, across, down, angle, 0, TURN);
  context.fill();
}

/** A light with no edge. */
export function halo(context, rgb, strength, x, y, across, down = across) {
  const gradient = context.createRadialGradient(0, 0, 0, 0, 0, 1);
  for (const stop of [0, 0.2, 0.4, 0.6, 0.8, 1]) {
    gradient.addColorStop(stop, `rgb(${rgb} / ${strength * (1 - stop) ** 2})`);
  }
  context.save();
  context.transform(across, 0, 0, down, x, y);
  oval(context, gradient, 0, 0, 1);
  context.restore();
}

/** Fill from the line `heightAt(x)` to `floor`. */
export function land(context, fill, width, heightAt, floor = 100) {
  context.fillStyle = fill;
  context.beginPath();
  context.moveTo(0, floor);
  for (let x = 0; x < width + 0.5; x += 0.5) context.lineTo(x, heightAt(x));
  context.lineTo(width + 0.5, floor);
  context.fill();
}
