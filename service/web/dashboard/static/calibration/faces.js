// Drawn faces. A number decides who it is, and a strength how far the expression has gone.

import { svg } from "../lib/dom.js";

const INK = "#2b2020";
// The darkest still leaves the brows and the mouth's line plain to see.
const SKINS = ["#fbe0cc", "#f4d0b0", "#ecc39a", "#dfae84", "#cf9868", "#bb8254", "#a87048", "#96623f"];
const HAIRS = ["#221c1c", "#221c1c", "#3d2a1e", "#5d3b22", "#8a5226", "#b5602c", "#d2a44e", "#9a9a9e"];
const IRISES = ["#4a2f1c", "#4a2f1c", "#6b4423", "#3f6f96", "#4d7347"];
const SHIRTS = ["#5f8f9e", "#7d8fb8", "#7ea383", "#b3926b", "#a386a8", "#8a939c"];

// What moves, after Ekman and Friesen's action units. Lengths are in a face 200 wide; down is more.
const PLAIN = {
  browInner: 0, browMiddle: -4, browOuter: 1, browIn: 0,
  lid: 7.5, lidTilt: 0, lowerLid: 6.5, iris: 6,
  width: 18, corners: 0, upperLip: 0.5, lowerLip: 0.5, square: 0.45, upperTeeth: 0, lowerTeeth: 0,
  cheeks: 0, furrow: 0, forehead: 0,
};
const EXPRESSIONS = {
  // Cheeks and the corners of the lips rise.
  happy: {
    browInner: -4, browMiddle: -10, browOuter: -1, lid: 9, lowerLid: 3,
    width: 29, corners: -9, upperLip: -2, lowerLip: 20, square: 0.6, upperTeeth: 8, cheeks: 1,
  },
  // The brows' inner ends rise, the lids droop, and the corners of the lips fall.
  sad: {
    browInner: -9, browMiddle: 2, browOuter: 7, browIn: 2, lid: 5, lidTilt: -4, lowerLid: 6,
    width: 20, corners: 10, upperLip: -5, lowerLip: -5, square: 0.55,
  },
  // The brows come down and together, the lids tighten, and the teeth are set.
  angry: {
    browInner: 12, browMiddle: 3, browOuter: -6, browIn: 5, lid: 5.5, lidTilt: 5, lowerLid: 4.5,
    width: 21, corners: 6, upperLip: -6, lowerLip: 9, square: 1.05, upperTeeth: 7.5, lowerTeeth: 7.5,
    furrow: 1,
  },
  // The brows rise and draw together, the eyes widen, and the open lips stretch back and down.
  fear: {
    browInner: -17, browMiddle: -11, browOuter: -3, browIn: 2, lid: 14, lidTilt: -1.5, lowerLid: 10,
    iris: 4.8, width: 23, corners: 14, upperLip: -7, lowerLip: 17, square: 0.8, upperTeeth: 4.5,
    forehead: 1,
  },
};

export const DRAWN_LABELS = Object.keys(EXPRESSIONS);

/** What a person calls a label. */
export const wordFor = (label) => (label === "fear" ? "scared" : label);

let nClips = 0;

/** Who it is says nothing of the expression, so neither a child nor a model can learn a shortcut. */
export function drawnFace(label, identity, strength = 1) {
  const who = personOf(identity);
  const mix = ([name, plain]) => [name, plain + strength * ((EXPRESSIONS[label]?.[name] ?? plain) - plain)];
  const pose = Object.fromEntries(Object.entries(PLAIN).map(mix));
  const half = () => svg("g", eye(who, pose), brow(who, pose), creases(who, pose));
  const mirrored = svg("g", { transform: "scale(-1 1)" }, half());
  return svg(
    "svg",
    { viewBox: "-110 -14 220 220", "aria-hidden": "true" },
    svg(
      "g",
      { "stroke-linecap": "round", "stroke-linejoin": "round" },
      head(who),
      half(),
      mirrored,
      line(`M${-who.nose} 124Q0 ${129 + who.nose / 2} ${who.nose} 124`, 2.2, 0.55),
      mouth(pose),
    ),
  );
}

function personOf(identity) {
  // A hash of the number and a counter, so that neighbouring numbers are strangers.
  let n = 0;
  const share = () => {
    let bits = Math.imul(identity + 1, 0x9e3779b1) + Math.imul(++n, 0x85ebca6b);
    for (const factor of [0x7feb352d, 0x846ca68b]) bits = Math.imul(bits ^ (bits >>> 15), factor);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
  const among = (items) => items[Math.floor(share() * items.length)];
  const between = (low, high) => low + share() * (high - low);
  const skin = among(SKINS);
  return {
    skin,
    hair: among(SKINS.indexOf(skin) > 4 ? HAIRS.slice(0, 3) : HAIRS),
    iris: among(IRISES),
    shirt: among(SHIRTS),
    style: among(Object.values(STYLES)),
    fringe: among(FRINGES),
    parting: among([-1, 1]),
    width: between(60, 69),
    jaw: between(0.55, 0.8),
    eyes: between(25, 29),
    brow: between(4, 5.8),
    nose: between(5, 9),
  };
}

const shape = (d, fill, more) => svg("path", { d, fill, ...more });
const disc = (cx, cy, r, fill, more) => svg("circle", { cx, cy, r, fill, ...more });
const line = (d, width, opacity = 1) =>
  shape(d, "none", { stroke: INK, "stroke-width": width, opacity });
const bothSides = (draw) => [-1, 1].map(draw);

/** The hair behind the head, for a head `w` wide on each side. */
const STYLES = {
  short: () => [],
  bob: (w, fill) => shape(`M${-w - 6} 70Q${-w - 22} 158 ${12 - w} 160H${w - 12}Q${w + 22} 158 ${w + 6} 70Z`, fill),
  long: (w, fill) => shape(`M${-w - 6} 70Q${-w - 20} 150 ${-w - 6} 196H${w + 6}Q${w + 20} 150 ${w + 6} 70Z`, fill),
  bun: (_, fill) => disc(0, 8, 20, fill),
  bunches: (w, fill) => bothSides((side) => disc(side * (w + 4), 36, 22, fill)),
  curls: (w, fill) =>
    Array.from({ length: 11 }, (_, n) => {
      const angle = Math.PI * (n / 9 - 0.055);
      return disc(w * Math.cos(angle), 74 - 62 * Math.sin(angle), 21, fill);
    }),
  plaits: (w, fill) =>
    bothSides((side) => [128, 146, 163, 179].map((y, n) => disc(side * (w + 2 - n), y, 12 - n, fill))),
};
/** From the right temple to the left. None hides a brow, or slants as one does. */
const FRINGES = [
  (w) => `C${w - 2} 22 ${2 - w} 22 ${2 - w} 92`,
  (w) => `Q${w - 4} 48 24 32Q0 48 ${12 - w} 50Q${3 - w} 66 ${2 - w} 92`,
  (w) => `Q${w - 3} 60 ${w - 12} 44Q0 36 ${12 - w} 44Q${3 - w} 60 ${2 - w} 92`,
];

function head({ skin, hair, shirt, style, fringe, parting, width: w, jaw }) {
  const shade = { opacity: 0.12 };
  const neck = "M-21 160V192Q0 208 21 192V160Z";
  const outline = `M${-w} 95C${-w} -2 ${w} -2 ${w} 95C${w} 150 ${jaw * w} 184 0 184S${-w} 150 ${-w} 95Z`;
  const crown = `M${-w - 3} 92C${-w - 18} -16 ${w + 18} -16 ${w + 3} 92`;
  const cap = `${crown}H${w - 2}${fringe(w)}Z`;
  return [
    style(w, hair),
    shape(`${crown}Z`, hair),
    shape("M-66 206Q-60 190 -21 187H21Q60 190 66 206Z", shirt),
    shape(neck, skin),
    shape(neck, INK, shade),
    bothSides((side) => [disc(side * w, 108, 11, skin), disc(side * w, 108, 6, INK, shade)]),
    shape(outline, skin),
    shape(cap, hair, { transform: `scale(${parting} 1)` }),
  ];
}

/** Draw `content` inside an outline. */
function within(outline, fill, edge, ...content) {
  const id = `face-clip-${nClips++}`;
  return [
    svg("clipPath", { id }, shape(outline)),
    svg("g", { "clip-path": `url(#${id})` }, shape(outline, fill), content),
    line(outline, edge),
  ];
}

function eye({ eyes: x, iris: colour }, { lid, lidTilt, lowerLid, iris }) {
  const [y, inner, outer] = [100, x - 13, x + 13];
  const [top, bottom] = [y - 1.33 * lid, y + 1.33 * lowerLid];
  const upper = `M${inner} ${y + 1}C${inner + 2} ${top + lidTilt} ${outer - 2} ${top - lidTilt} ${outer} ${y + 1}`;
  const outline = `${upper}C${outer - 3} ${bottom} ${inner + 3} ${bottom} ${inner} ${y + 1}Z`;
  const ball = [disc(x, y, iris, colour), disc(x, y, 0.55 * iris, INK), disc(x, y - 2, 1.2, "#fff")];
  return [within(outline, "#fff", 1.2, ball), line(upper, 2.4)];
}

function brow({ eyes: x, brow: thickness }, { browInner, browMiddle, browOuter, browIn }) {
  const y = 81;
  const d = `M${x - 14 - browIn} ${y + browInner}Q${x} ${y + browMiddle} ${x + 17} ${y + browOuter}`;
  return line(d, thickness);
}

function creases({ eyes: x }, { cheeks, furrow, forehead, width, corners }) {
  const y = 148 + corners;
  return [
    disc(x + 13, 122, 11, "#e0605a", { opacity: 0.22 * cheeks }),
    line(`M${width - 2} ${y - 5}q6 1 7 7`, 2, 0.6 * cheeks),
    line("M3 88Q3 81 6 75", 1.8, 0.6 * furrow),
    line("M0 54Q10 53 20 58", 1.6, 0.4 * forehead),
  ];
}

function mouth({ width: w, corners, upperLip, lowerLip, square, upperTeeth, lowerTeeth }) {
  const y = 148;
  // A lip runs from corner to corner, and its middle is at the height that is asked for.
  const lip = (middle, side) => {
    const handle = y + (4 * middle - corners) / 3;
    return `C${-side * square * w} ${handle} ${side * square * w} ${handle} ${side * w} ${y + corners}`;
  };
  const outline = `M${-w} ${y + corners}${lip(upperLip, 1)}${lip(lowerLip, -1)}Z`;
  const teeth = [
    shape(`M-40 ${y - 20}H40V${y + upperLip + upperTeeth}H-40Z`, "#fff"),
    shape(`M-40 ${y + 30}H40V${y + lowerLip - lowerTeeth + 1}H-40Z`, "#fff"),
  ];
  return within(outline, "#5a2226", 3, teeth);
}
