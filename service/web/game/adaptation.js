// Slows and softens the game as arousal climbs. With no valid arousal it does nothing.

// Easing starts at the line between calm and aroused, and is full near an overload.
const CALM = 0.5;
const TENSE = 0.85;
// Ease moves in steps, and only once arousal is most of a step away, so that it does not jitter.
const STEPS = 10;
const HYSTERESIS_STEPS = 0.8;

let step = 0;

/** From 0, unadapted, to 1. */
export const ease = () => step / STEPS;

/** A duration, up to three times as long. `--slow` in scene.css is the same factor. */
export const slowed = (ms) => ms * (1 + 2 * ease());

/** Follow a state. Returns whether the ease changed. */
export function adapt(state) {
  const share = state.arousal_valid ? (state.arousal - CALM) / (TENSE - CALM) : 0;
  const wanted = STEPS * Math.min(Math.max(share, 0), 1);
  if (Math.abs(wanted - step) < HYSTERESIS_STEPS) return false;
  step = Math.round(wanted);
  document.documentElement.style.setProperty("--ease", ease());
  for (const animation of document.getAnimations()) {
    const isEndless = animation.effect.getTiming().iterations === Infinity;
    if (isEndless) animation.updatePlaybackRate(1 / slowed(1));
  }
  return true;
}
