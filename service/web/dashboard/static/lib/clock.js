// The browser's clock, and the service's as seen from it.

// More probes are likelier to hold a quick one; fewer follow drift sooner.
const N_PROBES = 16;

export function nowS() {
  return performance.now() / 1000;
}

/** Trusts the probe with the shortest round trip: its error is at most half of that. */
export class ServiceClock {
  #probes = [];

  get isKnown() {
    return this.#probes.length > 0;
  }

  probe() {
    return { type: "clock", sent: nowS() };
  }

  take({ sent, t }) {
    const received = nowS();
    const probe = { tripS: received - sent, offsetS: t - (sent + received) / 2 };
    this.#probes = [...this.#probes, probe].slice(-N_PROBES);
  }

  reset() {
    this.#probes = [];
  }

  /** Return the service's time at one of the browser's. */
  at(browserS) {
    const best = this.#probes.reduce((a, b) => (b.tripS < a.tripS ? b : a));
    return browserS + best.offsetS;
  }
}
