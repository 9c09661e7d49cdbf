// Draws what happens in the meadow.

import { byId, svg } from "../static/lib/dom.js";
import { ease, slowed } from "./adaptation.js";
import { sleep } from "./play.js";
import { MOST_PUMPS, ROUNDS } from "./rules.js";

const COLOURS = ["#ff7482", "#f7a23f", "#b584ee"];
const STROKE_MS = 110;
const SECRET_PUMPS = 4;
const PETALS = 16;
// From this ease on a balloon does not burst: it quietly goes down.
const DEFLATES_FROM = 0.5;

const [mine, theirs] = [byId("mine"), byId("theirs")];

export function say(words) {
  byId("prompt").textContent = words;
}

export function showScore(level, results) {
  const pips = Array.from({ length: ROUNDS }, (_, index) => {
    const pip = document.createElement("i");
    if (index < results.length) pip.className = results[index] ? "won" : "lost";
    return pip;
  });
  const wins = results.filter(Boolean).length;
  byId("level").textContent = `Level ${level}`;
  byId("rounds").replaceChildren(...pips);
  byId("rounds").setAttribute("aria-label", `You ${wins}, Robot ${results.length - wins}`);
  byId("score").hidden = false;
}

export function showStars(count) {
  byId("stars").textContent = count ? `★ ${count}` : "";
  byId("stars").setAttribute("aria-label", `Stars for calming down: ${count}`);
}

export function newBalloons(index) {
  mine.classList.remove("popped");
  mine.style.setProperty("--colour", COLOURS[index]);
  theirs.classList.add("secret");
  inflate(mine, 0, "");
  inflate(theirs, SECRET_PUMPS, "?");
}

/** One stroke of the pump, down and up. The next may begin before it ends. */
export async function pump(pumps) {
  inflate(mine, pumps);
  byId("handle").classList.add("down");
  await sleep(slowed(STROKE_MS));
  byId("handle").classList.remove("down");
}

/** Returns whether it burst, rather than went down. */
export function pop(pumps) {
  const bursts = ease() < DEFLATES_FROM;
  if (bursts) scatterPetals(pumps / MOST_PUMPS);
  else inflate(mine, 0, "");
  mine.classList.add("popped");
  return bursts;
}

export function revealRobot(pumps) {
  theirs.classList.remove("secret");
  inflate(theirs, pumps);
}

function inflate(balloon, pumps, text = pumps) {
  balloon.style.setProperty("--size", pumps / MOST_PUMPS);
  balloon.querySelector("text").textContent = text;
}

function scatterPetals(size) {
  const radius = 42 + 138 * size;
  const petals = Array.from({ length: PETALS }, (_, index) => {
    const angle = (2 * Math.PI * index) / PETALS;
    const [x, y] = [Math.cos(angle), Math.sin(angle)].map((part) => part * radius * (0.5 + Math.random() / 2));
    const fill = COLOURS[index % COLOURS.length];
    const petal = svg("ellipse", { cx: x, cy: y - 1.5 * radius, rx: 10, ry: 7, fill });
    petal.style.setProperty("--to", `${x}px ${y / 2 + 70}px`);
    return petal;
  });
  byId("petals").replaceChildren(...petals);
}
