// Drawn faces, for a clinic with no pictures of its own.

import { svg } from "../lib/dom.js";

const INK = "#2b2320";
const SKINS = ["#f4d3b8", "#e3b48c", "#c68e63", "#a9744f"];
const HAIRS = ["#2b2320", "#5a3a22", "#a5682a", "#8c8c8c"];

// A brow's inner and outer heights, how far the eyes are open, and the mouth.
const EXPRESSIONS = {
  happy: { brow: [78, 80], eye: 5, mouth: "M70 138Q100 144 130 138Q122 166 100 166T70 138Z" },
  sad: { brow: [74, 87], eye: 5.5, mouth: "M77 158Q100 136 123 158Q100 141 77 158Z" },
  angry: { brow: [93, 78], eye: 5, mouth: "M77 156Q80 143 100 143T123 156Q100 152 77 156Z" },
  fear: { brow: [66, 76], eye: 11, mouth: "M79 162Q80 138 100 138T121 162Q100 168 79 162Z" },
};

export const DRAWN_LABELS = Object.keys(EXPRESSIONS);

/** All but the expression is drawn by chance, so that a model cannot learn one picture. */
export function drawnFace(label) {
  const { brow, eye, mouth } = EXPRESSIONS[label];
  const [width, fringe] = [62 + 8 * Math.random(), 44 + 12 * Math.random()];
  const [skin, hair] = [SKINS, HAIRS].map((all) => all[Math.floor(Math.random() * all.length)]);
  const line = {
    stroke: INK,
    "stroke-width": 3,
    "stroke-linecap": "round",
    "stroke-linejoin": "round",
  };
  const side = (sign) => [
    svg("ellipse", {
      cx: 100 + 27 * sign,
      cy: 101,
      rx: 12,
      ry: eye + 2,
      fill: "#fff",
      ...line,
      "stroke-width": 1.5,
    }),
    svg("circle", { cx: 100 + 27 * sign, cy: 101, r: 5, fill: INK }),
    svg("path", {
      d: `M${100 + 12 * sign} ${brow[0]}L${100 + 42 * sign} ${brow[1]}`,
      ...line,
      "stroke-width": 5,
    }),
  ];
  const cap = `M${99 - width} 100C${90 - width} -8 ${110 + width} -8 ${101 + width} 100`;
  return svg(
    "svg",
    { viewBox: "0 0 200 200", "aria-hidden": "true" },
    svg("ellipse", { cx: 100, cy: 106, rx: width, ry: 84, fill: skin }),
    svg("path", {
      d: `${cap}Q${92 + width} ${fringe} 100 ${fringe}T${99 - width} 100Z`,
      fill: hair,
    }),
    side(-1),
    side(1),
    svg("path", { d: "M99 108L93 126H103", fill: "none", ...line, "stroke-width": 2 }),
    svg("path", { d: mouth, fill: label === "fear" ? INK : "#fff", ...line }),
  );
}
