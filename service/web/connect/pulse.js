// The number to show: only ever one that the service has called valid, and only while it is fresh.

const FRESH_MS = 3000;
// A rate needs 8 s of signal or more. Until it is valid, this many valid beats running give one.
const FEWEST_BEATS = 3;
const MOST_BEATS = 8;

export class Pulse {
  #rate = null;
  #rateAtMs = 0;
  #intervalsMs = [];
  #beatAtMs = 0;

  /** Beats a minute, or null. */
  get bpm() {
    const isFresh = (atMs) => performance.now() - atMs < FRESH_MS;
    if (this.#rate?.valid && isFresh(this.#rateAtMs)) return this.#rate.bpm;
    if (this.#intervalsMs.length < FEWEST_BEATS || !isFresh(this.#beatAtMs)) return null;
    return (60_000 * this.#intervalsMs.length) / this.#intervalsMs.reduce((sum, ms) => sum + ms);
  }

  takeRate(rate) {
    [this.#rate, this.#rateAtMs] = [rate, performance.now()];
  }

  takeBeat({ valid, ibi_ms: intervalMs }) {
    this.#intervalsMs = valid ? [...this.#intervalsMs, intervalMs].slice(-MOST_BEATS) : [];
    this.#beatAtMs = performance.now();
  }

  clear() {
    [this.#rate, this.#intervalsMs] = [null, []];
  }
}
