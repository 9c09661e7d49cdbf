// The page has three places, which never move: the face, the words, and the choices.

import { byId, fill, h } from "../static/lib/dom.js";

// A second tap, meant for the button before, must not press the one that has taken its place.
export const SETTLING_MS = 350;

export function show(picture, words = "", ...more) {
  fill(byId("face"), picture);
  fill(byId("words"), words && h("h1", words), more.map((line) => line && h("p", line)));
  fill(byId("choices"));
  document.querySelector("main").focus();
}

/** Resolves to the place of the choice that is pressed, or whose number is typed. */
export function choose(choices, settlingMs = SETTLING_MS) {
  const offeredMs = performance.now();
  return new Promise((resolve) => {
    const pick = (index) => {
      if (performance.now() - offeredMs < settlingMs) return;
      for (const button of buttons) button.disabled = true;
      buttons[index].classList.add("chosen");
      resolve(index);
    };
    const key = (index) => choices.length > 1 && h("kbd", { "aria-hidden": "true" }, index + 1);
    const buttons = choices.map((text, index) => h("button", { onclick: () => pick(index) }, key(index), text));
    fill(byId("choices"), buttons);
    if (choices.length === 1) buttons[0].focus();
  });
}

export function showPoints(points) {
  byId("points").textContent = `★ ${points} ${points === 1 ? "point" : "points"}`;
}

/** A dot for each face of the round, so that the person knows how much is left. */
export function showSteps(nDone, nFaces) {
  const dot = (_, n) => h(n < nDone ? "li.done" : "li");
  fill(byId("steps"), Array.from({ length: nFaces }, dot)).ariaLabel = `${nDone} of ${nFaces} faces`;
}

addEventListener("keydown", ({ key, repeat }) => repeat || byId("choices").children[key - 1]?.click());
