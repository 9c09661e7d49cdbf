// Everyone that the service knows, kept current over one socket.

import { Resource } from "../lib/api.js";
import { nowS, ServiceClock } from "../lib/clock.js";
import { Socket } from "../lib/socket.js";
import { declarations, declaredMeasures } from "./declarations.js";
import { devicesOf } from "./devices.js";
import { Person } from "./person.js";

// What a card needs, of everyone. The one who is open adds their panels' types, and their tiles'.
const SHARED_TYPES = "state,heart_rate,arousal,baseline,eeg_bands,eda,respiration,alert,stream";
const PANEL_TYPES = ["eeg_channels", "prediction", "pacer", "protocol", "block", "feedback"];
const ROSTER_CHANGES = new Set(["connected", "waiting", "closed"]);
const POLL_MS = 4000;
const PROBE_MS = 1000;
// A network can die without closing the socket. This many unanswered probes say that it has.
const MOST_UNANSWERED = 5;

const byName = new Intl.Collator([], { numeric: true });

/** A name, less the differences that are easily overlooked: case, accents and spacing. */
const plain = (name) => name.normalize("NFKD").replace(/[\p{M}\s]/gu, "").toLowerCase();

export class Clinic {
  /** Everyone on the service's list, by name. */
  listed = [];
  devices = [];
  clock = new ServiceClock();
  #people = new Map();
  #gathered = [];
  #socket;
  #records = new Resource("v1/participants", []);
  #streams = new Resource("v1/streams", []);
  #players = new Resource("v1/simulated", {});
  #downSinceS = nowS();
  #nUnanswered = 0;

  /** `only` is the participant that the user's token is limited to, if it is. */
  constructor(scope, only) {
    this.only = only;
    const query = { types: SHARED_TYPES, participant: only };
    this.#socket = new Socket(scope, "v1/events", query, {
      onOpen: () => this.#begin(),
      onFrame: (frame) => this.#take(frame),
      onClose: () => this.#lose(),
    });
    scope.every(PROBE_MS, () => this.#probe());
    scope.every(POLL_MS, () => this.reload());
    scope.keep(() => this.#gather());
  }

  get isUp() {
    return this.#socket.isOpen;
  }

  get downForS() {
    return this.isUp ? 0 : nowS() - this.#downSinceS;
  }

  get isLoaded() {
    return declarations.loaded && this.#records.loaded && this.#streams.loaded;
  }

  /** Only the demo has players to steer. */
  get isDemo() {
    return this.#players.loaded;
  }

  get nWaiting() {
    return this.devices.filter(({ wearer }) => wearer === null).length;
  }

  get streams() {
    return this.#streams.value;
  }

  find(id) {
    return this.listed.find((person) => person.id === id);
  }

  reload() {
    if (!declarations.loaded) declarations.reload();
    return Promise.all([this.#records.reload(), this.#streams.reload()]);
  }

  /** Receive the rest of a person's events, for as long as the scope lasts. */
  follow(scope, person) {
    scope.watch(detailTypes, (types, inner) => {
      const query = { participant: person.id, types };
      new Socket(inner, "v1/events", query, { onFrame: (event) => person.take(event) });
    });
  }

  #person(id) {
    if (!this.#people.has(id)) this.#people.set(id, new Person(id, this));
    return this.#people.get(id);
  }

  #begin() {
    this.#downSinceS = Infinity;
    this.#nUnanswered = 0;
    this.clock.reset();
    for (const person of this.#people.values()) person.forget();
    this.#probe();
    declarations.reload();
    this.#players.loaded = false;
    this.#players.reload();
    this.reload();
  }

  #lose() {
    this.#downSinceS = Math.min(this.#downSinceS, nowS());
    this.#records.reload(); // If the token was revoked, this is refused, and leads to the sign-in.
  }

  #probe() {
    if (!this.isUp) return;
    if (this.#nUnanswered++ < MOST_UNANSWERED) this.#socket.send(this.clock.probe());
    else this.#socket.reconnect();
  }

  #take(frame) {
    this.#nUnanswered = 0;
    if (frame.type === "clock") this.clock.take(frame);
    if (frame.type === "missed") this.#person(frame.participant).alerts.reload();
    if (frame.type === "stream" && ROSTER_CHANGES.has(frame.status)) this.reload();
    if (frame.participant) this.#person(frame.participant).take(frame);
  }

  /** Hand each person their record and streams, whenever either list has been loaded anew. */
  #gather() {
    const lists = [this.#records.value, this.#streams.value];
    if (lists.every((list, index) => list === this.#gathered[index])) return;
    this.#gathered = lists;
    const before = this.listed;
    this.listed = this.#records.value.map((record) => {
      return Object.assign(this.#person(record.id), { record, streams: [] });
    });
    const namesakes = Map.groupBy(this.listed, ({ id, record }) => plain(record.name || id));
    for (const group of namesakes.values()) {
      for (const person of group) person.hasNamesake = group.length > 1;
    }
    this.devices = devicesOf(this.streams);
    this.listed.sort((a, b) => byName.compare(a.name, b.name));
    for (const stream of this.streams) {
      if (!stream.waiting) this.#people.get(stream.participant)?.streams.push(stream);
    }
    const staying = new Set(this.listed);
    for (const person of before) if (!staying.has(person)) this.#people.delete(person.id);
  }
}

function detailTypes() {
  const tiled = declaredMeasures().flatMap(({ event, tile }) => (tile ? event : []));
  const shared = SHARED_TYPES.split(",");
  return [...new Set([...PANEL_TYPES, ...tiled])].filter((type) => !shared.includes(type)).join();
}
