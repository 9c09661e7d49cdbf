// A lake at night. Lanterns rise one after another, and the sky glows green in the zone.

import { eased, grown, halo, land, oval, seeded, shaded, spread } from "./paint.js";

const N_LANTERNS = 60;
const SHORE = 66;
const MOON = { x: 0.82, y: 30 };
// From the farthest: its mean height, how rugged it is, where its shape starts, and its colours.
const RANGES = [
  [12, 5.5, 1, "#444c88", "#6a6299"],
  [6.5, 3.6, 5, "#2b3468", "#454780"],
];

const random = seeded(21);
const LANTERNS = Array.from({ length: N_LANTERNS }, (_, order) => ({
  order,
  x: 0.02 + 0.92 * spread(order) + 0.04 * random(),
  y: 24 + 26 * ((0.5 + order * 0.4142) % 1) + 7 * random(),
  nearness: order < 3 ? 0.85 : random() ** 1.8,
})).sort((a, b) => a.nearness - b.nearness);

export const lake = {
  label: "A lake at night, over which lanterns rise",

  backdrop(context, width) {
    above(context, width);
    context.save();
    context.transform(1, 0, 0, -0.8, 0, 1.8 * SHORE);
    above(context, width);
    context.restore();
    context.fillStyle = shaded(context, SHORE, 100, "rgb(70 74 136 / 45%)", "rgb(13 19 48 / 88%)");
    context.fillRect(0, SHORE, width, 100);
    ripples(context, width);
    halo(context, "190 180 225", 0.3, width / 2, SHORE, 0.7 * width, 2.5);
    banks(context, width);
  },

  draw(context, width, { growth, glow, timeS, isStill }) {
    for (let veil = 0; glow && veil < 7; veil++) {
      const [x, y] = [(width * (veil + 0.5)) / 7, 41 + 4 * Math.sin(1.1 * veil + timeS / 9)];
      halo(context, veil % 3 ? "110 226 196" : "130 180 240", 0.3 * glow, x, y, width / 4, 17);
    }
    for (const lantern of LANTERNS) {
      const share = grown(growth, lantern.order, N_LANTERNS, 3);
      if (!share) continue;
      const size = 0.55 + 1.25 * lantern.nearness;
      const water = SHORE + 2 + 14 * lantern.nearness;
      const risen = isStill ? 1 : eased((share - 0.15) / 0.85);
      const x = lantern.x * width + 0.5 * risen * Math.sin(timeS / 6 + lantern.order);
      const y =
        water - size + (lantern.y - water) * risen + 0.4 * Math.sin(timeS / 4 + 2 * lantern.order);
      context.globalAlpha = eased(isStill ? share : share / 0.2);
      halo(
        context,
        "255 190 110",
        0.5 - 0.22 * risen,
        x,
        water + 0.3 * (water - y),
        1.7 * size,
        4.5 * size,
      );
      drawLantern(context, x, y, size, glow);
    }
    context.globalAlpha = 1;
  },
};

/** All that the water reflects. */
function above(context, width) {
  context.fillStyle = shaded(context, 0, SHORE, "#10173a", "#1d2858", "#383f7c", "#8a6f9e");
  context.fillRect(0, 0, width, SHORE);
  const next = seeded(5);
  for (let star = 0; star < 1.1 * width; star++) {
    const [x, y] = [width * next(), 52 * next()];
    // They are faint at the top, where the words are.
    oval(
      context,
      `rgb(235 238 255 / ${(y < 18 ? 0.25 : 0.7) * next()})`,
      x,
      y,
      0.06 + 0.1 * next(),
    );
  }
  halo(context, "215 220 255", 0.4, MOON.x * width, MOON.y, 22);
  oval(context, "#f4f0df", MOON.x * width, MOON.y, 4);
  for (const [dx, dy, radius] of [
    [-1.3, -0.9, 0.95],
    [1.4, 0.5, 0.65],
    [-0.2, 1.9, 0.5],
  ]) {
    oval(context, "#e8e3d0", MOON.x * width + dx, MOON.y + dy, radius);
  }
  for (const [height, rough, start, top, bottom] of RANGES) {
    const peaks = (x) => 1 - Math.hypot(Math.sin(x), 0.12);
    const crest = (x) =>
      SHORE -
      height +
      rough * (0.8 - 1.5 * peaks(x / 19 + start) - 0.45 * peaks(x / 7.3 + 2 * start));
    land(context, shaded(context, SHORE - height - rough, SHORE, top, bottom), width, crest, SHORE);
  }
}

function ripples(context, width) {
  const next = seeded(9);
  for (let ripple = 0; ripple < 110; ripple++) {
    const depth = next();
    const [y, isMoonlit] = [SHORE + 1 + 30 * depth, ripple < 45];
    const x = isMoonlit ? MOON.x * width + (next() - 0.5) * (4 + 9 * depth) : width * next();
    const colour = `rgb(226 226 250 / ${isMoonlit ? 0.2 : 0.06})`;
    oval(context, colour, x, y, 1 + 4 * next() * (0.4 + depth), 0.06 + 0.1 * depth);
  }
}

function banks(context, width) {
  const reach = Math.min(34, 0.3 * width);
  const next = seeded(2);
  context.fillStyle = "#121a3c";
  for (const side of [0, 1]) {
    for (let inward = 0; inward < reach; inward += 1.4 + 1.6 * next()) {
      const height = (3 + 15 * (1 - inward / reach)) * (0.7 + 0.4 * next());
      const x = side ? width - inward : inward;
      pine(context, x, SHORE + 3, height);
      context.globalAlpha = 0.35;
      pine(context, x, SHORE + 3, -0.7 * height);
      context.globalAlpha = 1;
    }
    oval(context, "#121a3c", side * width, SHORE + 3, reach + 4, 1.1);
  }
}

function pine(context, x, y, height) {
  context.beginPath();
  for (let tier = 0; tier < 5; tier++) {
    const [half, base] = [Math.abs(height) * (0.2 - 0.032 * tier), y - 0.16 * tier * height];
    context.moveTo(x - half, base);
    context.lineTo(x, base - 0.36 * height);
    context.lineTo(x + half, base);
  }
  context.fill();
}

const PAPER = new Path2D(
  "M-0.62 1.2C-0.8 0.6-1.1-0.2-1.05-0.75C-1-1.5 1-1.5 1.05-0.75C1.1-0.2 0.8 0.6 0.62 1.2z",
);

function drawLantern(context, x, y, size, glow) {
  context.save();
  context.transform(size, 0, 0, size, x, y);
  halo(context, "255 176 96", 0.4 + 0.2 * glow, 0, 0.2, 4.6);
  context.fillStyle = shaded(context, -1.3, 1.2, "#e08a58", "#f7b96e", "#ffe6a8");
  context.fill(PAPER);
  oval(context, "#fff6d6", 0, 1.2, 0.62, 0.18);
  context.restore();
}
