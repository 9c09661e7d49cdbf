// A morning meadow. Flowers come up one after another, and the sun is warmer in the zone.

import { eased, grown, halo, land, oval, seeded, shaded, spread, TURN } from "./paint.js";

const N_FLOWERS = 84;
const PETALS = [
  ["#fffdf7", "#f0e6d2"],
  ["#f6b8c0", "#e895a4"],
  ["#c7b8ee", "#a896dc"],
  ["#fbdc94", "#f0bf62"],
  ["#f8c3a0", "#eea37c"],
  ["#b5d3f2", "#90b6e2"],
];
// From the farthest: where it lies, how much it rolls, the length and start of a roll, its colours.
const HILLS = [
  [53, 3.2, 21, 0.6, "#b9d3d6", "#d5e4da"],
  [59, 3.4, 27, 3.4, "#a3c9b9", "#c5dcc0"],
  [65, 2.8, 33, 0.2, "#96c39b", "#b4d4a2"],
  [72, 2.2, 44, 2.6, "#86b983", "#4d8c68"],
];
const CLOUDS = [
  [0.1, 31, 1.2],
  [0.45, 39, 0.75],
  [0.9, 25, 0.95],
];
const SUN = { x: 0.7, y: 43 };

const random = seeded(7);
const FLOWERS = Array.from({ length: N_FLOWERS }, (_, order) => ({
  order,
  x: 0.02 + 0.93 * spread(order) + 0.03 * random(),
  nearness: order < 3 ? 0.6 : (0.3 + order * 0.4142) % 1,
  tallness: 0.7 + 0.6 * random(),
  lean: random() - 0.5,
  nPetals: [5, 6, 9][Math.floor(3 * random())],
  colours: PETALS[Math.floor(PETALS.length * random())],
})).sort((a, b) => a.nearness - b.nearness);

const crestOf =
  ([level, roll, length, start]) =>
  (x) =>
    level + roll * (Math.sin(x / length + start) + 0.35 * Math.sin((2.3 * x) / length + 2 * start));

export const meadow = {
  label: "A meadow in which flowers grow",

  backdrop(context, width) {
    context.fillStyle = shaded(context, 0, 58, "#b5d9e8", "#d3e8ea", "#f3eedc", "#fbe3c4");
    context.fillRect(0, 0, width, 100);
    halo(context, "255 244 214", 0.9, SUN.x * width, SUN.y, 38);
    oval(context, "#fffaea", SUN.x * width, SUN.y, 5.5);
    HILLS.forEach((hill, index) => {
      const [level, roll, , , top, bottom] = hill;
      const fill = shaded(context, level - roll, index < 3 ? level + 11 : 100, top, bottom);
      land(context, fill, width, crestOf(hill));
      if (index === 1) grove(context, width, crestOf(hill), [0.56, 0.585, 0.61, 0.86, 0.885], 0.3);
      if (index === 2) grove(context, width, crestOf(hill), [0.13, 0.205], 1);
    });
    grass(context, width);
  },

  draw(context, width, { growth, glow, timeS, isStill }) {
    for (const [x, y, size] of CLOUDS) {
      const drifted = (x * (width + 60) + 0.12 * size * timeS) % (width + 60);
      cloud(context, drifted - 30, y, size);
    }
    halo(context, "255 226 150", 0.6 * glow, SUN.x * width, SUN.y, 52);
    for (const flower of FLOWERS) {
      const share = grown(growth, flower.order, N_FLOWERS, 2);
      if (!share) continue;
      context.globalAlpha = isStill ? share : 1;
      drawFlower(context, width, flower, isStill ? 1 : share, timeS);
    }
    context.globalAlpha = 1;
    pollen(context, width, glow, timeS);
  },
};

function grove(context, width, crest, places, size) {
  const [trunk, dark, light] =
    size < 1 ? ["#8fb3a8", "#8fbcab", "#9ec8b4"] : ["#7d7a62", "#649f7e", "#7db58a"];
  places.forEach((place, index) => {
    const [x, scale] = [place * width, size * (index % 2 ? 0.68 : 1)];
    context.save();
    context.transform(scale, 0, 0, scale, x, crest(x) + 1.2 * scale);
    halo(context, "70 120 90", 0.45, -1.5, 0, 9, 1.2);
    context.fillStyle = trunk;
    context.fill(new Path2D("M-0.9 0Q-0.4-3-0.45-9h0.9Q0.4-3 0.9 0z"));
    for (const [dx, dy, radius] of [
      [-3.8, -9.5, 4],
      [3.8, -9.8, 4.1],
      [0, -9, 3.6],
      [-1, -14, 4.8],
    ]) {
      oval(context, dark, dx, dy, radius);
    }
    for (const [dx, dy, radius] of [
      [4.3, -10.8, 3.2],
      [0.4, -14.6, 3.9],
    ])
      oval(context, light, dx, dy, radius);
    context.restore();
  });
}

function grass(context, width) {
  const next = seeded(3);
  for (let blade = 0; blade < 9 * width; blade++) {
    const [x, nearness, lean] = [width * next(), next(), next() - 0.5];
    const [y, height] = [77 + 25 * nearness, 0.8 + 3.4 * nearness];
    context.fillStyle = blade % 2 ? "rgb(58 120 88 / 24%)" : "rgb(190 222 160 / 20%)";
    context.beginPath();
    context.moveTo(x - 0.07 * height, y);
    context.quadraticCurveTo(x, y - 0.6 * height, x + lean * height, y - height);
    context.quadraticCurveTo(x + 0.08 * height, y - 0.5 * height, x + 0.07 * height, y);
    context.fill();
  }
}

function cloud(context, x, y, size) {
  context.save();
  context.transform(size, 0, 0, size, x, y);
  context.fillStyle = shaded(context, -7, 0, "rgb(255 255 255 / 78%)", "rgb(255 252 244 / 30%)");
  context.fill(
    new Path2D(
      "M-11 0a2 2 0 0 1 1-3.8a3.6 3.6 0 0 1 5.5-1.6a5 5 0 0 1 9 1a3 3 0 0 1 4.5 1.2a1.7 1.7 0 0 1 1 3.2z",
    ),
  );
  context.restore();
}

/** The stem rises first, and then the petals open. */
function drawFlower(
  context,
  width,
  { x, nearness, tallness, lean, nPetals, colours },
  share,
  timeS,
) {
  const scale = 0.4 + 0.8 * nearness;
  const [risen, open] = [eased(share / 0.6), eased((share - 0.4) / 0.6)];
  const sway = 0.35 * Math.sin(0.5 * timeS + 9 * x);
  const [headX, headY] = [(4 * lean + sway) * risen, -9.5 * tallness * risen];
  context.save();
  context.transform(scale, 0, 0, scale, x * width, 74.5 + 22 * nearness);
  Object.assign(context, { strokeStyle: "#3f7d5c", lineWidth: 0.3, lineCap: "round" });
  context.beginPath();
  context.moveTo(0, 0);
  context.quadraticCurveTo(0, 0.6 * headY, headX, headY);
  context.stroke();
  for (const side of [-1, 1]) {
    const up = (0.27 + 0.07 * side) * headY;
    oval(
      context,
      "#4c8f66",
      1.15 * side * risen,
      up - risen,
      1.6 * risen,
      0.5 * risen,
      -0.75 * side,
    );
  }
  context.translate(headX, headY);
  const [length, breadth] = [
    0.3 * risen + 1.05 * open,
    (0.3 * risen + 0.6 * open) * (5 / nPetals) ** 0.9,
  ];
  for (const [layer, colour] of [colours[1], colours[0]].entries()) {
    for (let petal = 0; petal < nPetals; petal++) {
      const [angle, reach] = [
        (TURN * (petal + layer / 2)) / nPetals + lean,
        length * (1 - layer / 10),
      ];
      oval(
        context,
        colour,
        reach * Math.cos(angle),
        reach * Math.sin(angle),
        reach,
        breadth,
        angle,
      );
    }
  }
  oval(context, "#e3a646", 0, 0, 0.7 * open);
  oval(context, "#f3c566", 0.12, -0.12, 0.48 * open);
  context.restore();
}

function pollen(context, width, glow, timeS) {
  for (let mote = 0; glow && mote < 22; mote++) {
    const risen = (mote * 0.37 + timeS / 45) % 1;
    const x = width * spread(mote) + 2 * Math.sin(timeS / 5 + mote);
    halo(context, "255 250 220", glow * Math.sin(Math.PI * risen), x, 84 - 36 * risen, 1.5);
  }
}
