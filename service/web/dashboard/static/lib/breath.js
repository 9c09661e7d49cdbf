// Carries a pacer's breath on between its events, with no jump when they disagree a little.

import { nowS } from "./clock.js";

// The share of its distance from the service's breath that this one makes up in a second.
const CATCH_UP_PER_S = 2;

export class Breath {
  /** The share of the present breath's time that has passed. */
  #elapsed = 0;
  #movedAtS = 0;

  /**
   * Return the phase at `presentT`, which is on the clock of the `pacer` event: in from 0 to 0.5,
   * and out from 0.5 to 1. `atS` is the browser's time.
   */
  follow({ per_min, phase, in_share: share, t }, presentT, atS) {
    const [perS, stepS] = [per_min / 60, atS - this.#movedAtS];
    const told = 2 * (Math.min(phase, 0.5) * share + Math.max(phase - 0.5, 0) * (1 - share));
    const carried = this.#elapsed + perS * stepS;
    const error = told + perS * (presentT - t) - carried;
    const next = carried + (error - Math.round(error)) * Math.min(1, CATCH_UP_PER_S * stepS);
    const elapsed = (this.#elapsed = next - Math.floor(next));
    this.#movedAtS = atS;
    return (Math.min(elapsed, share) / share + Math.max(elapsed - share, 0) / (1 - share)) / 2;
  }

  /** The same, from the pacer's fields in `state`. */
  followState({ pacer_per_min: per_min, pacer_phase: phase, pacer_in_share: in_share, t }, presentT) {
    return this.follow({ per_min, phase, in_share, t }, presentT, nowS());
  }
}
