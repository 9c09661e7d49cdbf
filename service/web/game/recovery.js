// Tells from a player's states when they have had a surge, and when they have calmed down again.

// A surge begins at the level of a jump that is large for this person, and has passed below the other.
const SURGE_FROM = 0.8;
const SURGE_UNTIL = 0.3;
// The heart rate to come back to is the median of these seconds before the surge. The last few are
// left out, because the jump has already begun in them.
const USUAL_FROM_S = 30;
const USUAL_UNTIL_S = 3;
// More would count a heart that is still fast; fewer would miss calm for the swing of a breath.
const NEAR_BPM = 5;
// A surge fades by itself, so calm has to last. Longer is surer, and keeps a child waiting.
const CALM_S = 5;
// After this a faster heart is the new usual, and the surge is given up.
const PATIENCE_S = 180;
// States come at least each second. A longer gap is not known to have been calm.
const LONGEST_STEP_S = 1.5;

export class Recovery {
  #rates = [];
  #surge = null;
  #last = { t: 0, isCalm: false, isHigh: false };

  /** How much of the calm that is needed has been had, from 0 to 1; null with no surge. */
  get progress() {
    return this.#surge && this.#surge.calmS / CALM_S;
  }

  /** Take the next state. Returns "surge" or "recovery" when one has just happened. */
  take(state) {
    const last = this.#last;
    if (!(state.surge_valid || state.arousal_valid)) {
      last.isCalm = false;
      return null;
    }
    const { t } = state;
    const isHigh = state.overload || (state.surge_valid && state.surge >= SURGE_FROM);
    this.#rates = this.#rates.filter((rate) => rate.t <= t && rate.t > t - USUAL_FROM_S);
    if (state.bpm_valid) this.#rates.push(state);
    this.#last = { t, isHigh, isCalm: !!this.#surge && this.#isCalm(state) };
    if (!this.#surge) {
      if (!isHigh || last.isHigh) return null;
      this.#surge = { highT: t, usualBpm: this.#usualBpm(t), calmS: 0 };
      return "surge";
    }
    if (isHigh) Object.assign(this.#surge, { highT: t, calmS: 0 });
    if (last.isCalm && this.#last.isCalm) {
      this.#surge.calmS += Math.min(Math.max(t - last.t, 0), LONGEST_STEP_S);
    }
    const hasRecovered = this.#surge.calmS >= CALM_S;
    if (hasRecovered || Math.abs(t - this.#surge.highT) > PATIENCE_S) this.#surge = null;
    return hasRecovered ? "recovery" : null;
  }

  #isCalm(state) {
    const { usualBpm } = this.#surge;
    const hasPassed = !state.overload && !(state.surge_valid && state.surge >= SURGE_UNTIL);
    // The zone alone would not do: its threshold follows a heart that stays fast.
    const isBack = usualBpm === undefined || (state.bpm_valid && state.bpm <= usualBpm + NEAR_BPM);
    return hasPassed && isBack && (state.in_zone || !state.feedback_valid);
  }

  #usualBpm(t) {
    const earlier = this.#rates.filter((rate) => rate.t < t - USUAL_UNTIL_S);
    const sorted = earlier.map(({ bpm }) => bpm).sort((a, b) => a - b);
    return sorted[sorted.length >> 1];
  }
}
