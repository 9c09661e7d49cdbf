// Waiting for the player: cards, presses, pauses and the keyboard's focus.

import { byId } from "../static/lib/dom.js";

// Between cards, so that a double tap does not answer the next one.
export const CARD_PAUSE_MS = 400;
const WAIT_STEP_MS = 50;

/** Wait for this much play. Time behind the breathing screen does not count. */
export async function sleep(ms) {
  const dialog = byId("breathing");
  for (let leftMs = ms; leftMs > 0 || dialog.open; ) {
    const fromMs = performance.now();
    await new Promise((resolve) => setTimeout(resolve, WAIT_STEP_MS));
    if (!dialog.open) leftMs -= performance.now() - fromMs;
  }
}

/** Wait for a press of one of these buttons, and return it. */
export function pressed(...buttons) {
  const listening = new AbortController();
  return new Promise((resolve) => {
    for (const button of buttons) {
      button.addEventListener("click", () => resolve(button), { signal: listening.signal });
    }
  }).finally(() => listening.abort());
}

/** Show a card until one of its buttons is pressed, and return that button. */
export async function ask(card) {
  card.hidden = false;
  focusPlay();
  const button = await pressed(...card.querySelectorAll("button"));
  card.hidden = true;
  return button;
}

/** Give the keyboard to whatever the game is waiting for. */
export function focusPlay() {
  // Not a card's button: a child who is still tapping the space bar would answer by accident.
  const heading = document.querySelector(".card:not([hidden]) h2");
  (heading ?? document.querySelector("footer button:not([hidden])"))?.focus();
}

/** Keep Space playing after a tap on the sky, and let a key that is held press only once. */
export function guardKeys() {
  addEventListener("keydown", (event) => {
    if (event.key === " " && document.activeElement === document.body) focusPlay();
    if (event.key === "Enter" && event.repeat) event.preventDefault();
  });
}
