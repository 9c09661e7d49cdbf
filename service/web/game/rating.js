// Nine-point ratings of valence and arousal, with a face for each point.

import { byId, svg } from "../static/lib/dom.js";
import { CARD_PAUSE_MS, ask, sleep } from "./play.js";

const POINTS = 9;
const SCALES = {
  valence: { question: "How did that feel?", ends: ["Very bad", "Very good"], face: moodFace },
  arousal: { question: "How does your body feel?", ends: ["Very calm", "Very buzzy"], face: buzzFace },
};

/** Ask for both. Returns a marker such as `rating:valence=7,arousal=3`, or null if both are skipped. */
export async function askRatings() {
  const answers = [];
  for (const [name, scale] of Object.entries(SCALES)) {
    await sleep(CARD_PAUSE_MS);
    const point = await askOne(scale);
    if (point) answers.push(`${name}=${point}`);
  }
  return answers.length ? `rating:${answers.join()}` : null;
}

async function askOne({ question, ends, face }) {
  const card = byId("rating");
  const buttons = Array.from({ length: POINTS }, (_, index) => {
    const button = Object.assign(document.createElement("button"), { value: index + 1 });
    const drawing = svg("svg", { viewBox: "-50 -50 100 100" }, ...face(index / (POINTS - 1)));
    button.append(drawing, button.value);
    button.setAttribute("aria-label", `${button.value}, where 1 is ${ends[0]} and ${POINTS} is ${ends[1]}`);
    return button;
  });
  card.querySelector("h2").textContent = question;
  byId("scale").replaceChildren(...buttons);
  byId("ends").firstChild.textContent = `1: ${ends[0]}`;
  byId("ends").lastChild.textContent = `${POINTS}: ${ends[1]}`;
  return (await ask(card)).value;
}

/** From a frown at 0 to a smile at 1. */
function moodFace(share) {
  const bend = 44 * (share - 0.5);
  return [
    head(42, "#a9bdf0", "#ffd166", share),
    svg("path", { d: "M-15-10v2M15-10v2", "stroke-width": 8 }),
    svg("path", { d: `M-18 ${17 - bend / 3}q18 ${bend} 36 0` }),
  ];
}

/** From sleepy at 0 to wide-eyed and fizzing at 1. */
function buzzFace(share) {
  const eye = (cx) => svg("ellipse", { cx, cy: -5, rx: 5, ry: 0.2 + 8 * share, fill: "#fff", "stroke-width": 3 });
  const ray = (_, index) => svg("path", { d: `M0-38v${-10 * share}`, transform: `rotate(${30 * index})` });
  const rays = svg("g", { stroke: "#f08a5d", opacity: Math.min(2 * share, 1) }, ...Array.from({ length: 12 }, ray));
  return [rays, head(32, "#bfe3dc", "#ffb48a", share), eye(-12), eye(12), svg("path", { d: "M-7 16h14" })];
}

function head(r, from, to, share) {
  return svg("circle", { r, stroke: "none", style: `fill: color-mix(in oklab, ${from}, ${to} ${100 * share}%)` });
}
