// What is known about one participant now.

import { path, Resource } from "../lib/api.js";
import { nowS } from "../lib/clock.js";
import { advice } from "./advice.js";
import { declaredEvent } from "./declarations.js";

// A blink spoils a reading, but is no fault of the sensor: a fault lasts longer than this.
const FAULT_S = 2.5;
const N_PREDICTIONS = 32;

export class Person {
  /** From the list of participants. */
  record = { name: "", recording: "" };
  hasNamesake = false;
  streams = [];
  predictions = [];
  /** For each kind of signal, the latest `stream` event that still says something about it. */
  remarks = new Map();
  #latest = new Map();
  #validT = new Map();
  #renewedAtS = new Map();
  #stateAtS = 0;

  constructor(id, link) {
    this.id = id;
    this.link = link;
    this.url = path`v1/participants/${id}`;
    this.href = path`#/participant/${id}`;
    this.alerts = new Resource(`${this.url}/alerts`, []);
  }

  /** With their ID, if somebody else has that name too. */
  get name() {
    const name = this.record.name || this.id;
    return this.hasNamesake && name !== this.id ? `${name} (${this.id})` : name;
  }

  get isSimulated() {
    return this.streams.some((stream) => stream.simulated) || !!this.latest("state")?.simulated;
  }

  /** A simulated player whom a developer steers has readings, though they may have no stream. */
  get isSteered() {
    return !!this.record.steered;
  }

  get refusals() {
    return [...this.remarks.values()].filter(({ status }) => status === "refused");
  }

  get raisedAlerts() {
    return this.alerts.value.filter((alert) => alert.status === "raised");
  }

  /** The time on their signals' own clock, which runs ahead of the service's in a fast replay. */
  get presentT() {
    return (this.latest("state")?.t ?? 0) + nowS() - this.#stateAtS;
  }

  has(...kinds) {
    return this.streams.some((stream) => kinds.includes(stream.kind));
  }

  latest(type) {
    return this.#latest.get(type);
  }

  /** The latest event of a type, if it is recent and the link to the service is up. */
  fresh(type) {
    const event = this.latest(type);
    const limitS = declaredEvent(type)?.fresh_s;
    return event && this.link.isUp && this.presentT - event.t < limitS ? event : undefined;
  }

  /** The reading of a type, with `valid` false and a reason unless it can be shown as current. */
  reading(type) {
    return this.fresh(type) ?? { valid: false, quality: 0, reason: this.#whyMissing(type) };
  }

  /** Advice, if a reading has been invalid for a while, and will not mend by itself. */
  fault(type) {
    const { valid, reason } = this.reading(type);
    if (valid || this.presentT - this.#validT.get(type) < FAULT_S) return null;
    const found = advice(reason, type);
    return found.isWaiting ? null : found;
  }

  take(event) {
    if (event.t > this.latest(event.type)?.t) this.#renewedAtS.set(event.type, nowS());
    this.#latest.set(event.type, event);
    if (event.valid) this.#validT.set(event.type, event.t);
    if (event.type === "state") this.#stateAtS = nowS();
    if (event.type === "alert") this.alerts.reload();
    if (event.type === "stream") this.#takeRemark(event);
    if (event.type === "prediction") this.#takePrediction(event);
  }

  /** Start afresh: the service may have restarted, and will send again what still holds. */
  forget() {
    this.#latest.clear();
    this.#validT.clear();
    this.alerts.value = [];
    this.predictions = [];
    this.remarks.clear();
  }

  #takeRemark(event) {
    if (event.status === "notice" || event.status === "refused")
      this.remarks.set(event.kind, event);
    if (event.status === "connected") this.remarks.delete(event.kind);
    if (event.status === "discontinuity") this.#dropReadings();
  }

  /** Readings start afresh, and the last ones may have come from another person's device. */
  #dropReadings() {
    for (const [type, event] of this.#latest) {
      if ("valid" in event || type === "baseline") this.#latest.delete(type);
    }
  }

  #takePrediction(event) {
    const earlier = this.predictions.filter((each) => each.seq !== event.seq);
    this.predictions = [event, ...earlier].slice(0, N_PREDICTIONS);
  }

  #whyMissing(type) {
    if (!this.link.isUp) return "offline";
    const isLost = this.alerts.value.some((alert) => alert.name === "signal_lost");
    const isRenewed = nowS() - this.#renewedAtS.get(type) < declaredEvent(type)?.fresh_s;
    if (!isLost && isRenewed && this.#latest.has(type)) return "behind";
    if (isLost || this.#latest.has(type)) return "stale";
    return this.refusals.length ? "refused" : "warming_up";
  }
}
