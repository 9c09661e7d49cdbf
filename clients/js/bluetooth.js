// A Bluetooth heart-rate sensor as the source of a Device. bluetooth.d.ts describes its interface.

// The flags of a Heart Rate Measurement (Bluetooth SIG, Heart Rate Service 1.0, 3.1.1).
const WIDE_RATE = 1;
const IN_CONTACT = 2;
const SENSES_CONTACT = 4;
const HAS_ENERGY = 8;
const HAS_INTERVALS = 16;

const RETRY_MS = 1000;
// A sensor sends about once a second. After this long with nothing, it is connected anew.
const SILENCE_MS = 15_000;
// Not every sensor announces its battery, but each that has one can be asked.
const BATTERY_EVERY_MS = 60_000;

export async function startBluetooth(device, { onStatus = () => {} } = {}) {
  const peripheral = await navigator.bluetooth.requestDevice({
    filters: [{ services: ["heart_rate"] }],
    optionalServices: ["battery_service"],
  });
  return new HeartSensor(peripheral, device, onStatus);
}

class HeartSensor {
  #peripheral;
  #device;
  #onStatus;
  #rates;
  #intervals;
  #status;
  #battery = null;
  #batteryAskedAt = -Infinity;
  /** Aborted when this attempt to connect, or the connection that it made, ends. */
  #attempt;
  #timer;

  constructor(peripheral, device, onStatus) {
    // The service takes names of up to 64 characters.
    const name = [...(peripheral.name || "Heart-rate sensor")].slice(0, 64).join("");
    this.#peripheral = peripheral;
    this.#device = device;
    this.#onStatus = onStatus;
    this.#rates = device.stream("hr", 0, { unit: "bpm", name });
    this.#intervals = device.stream("ibi", 0, { unit: "ms", name });
    this.#report({ name, connected: false, battery: null, contact: null, hasIntervals: false });
    this.#connect();
  }

  stop() {
    clearTimeout(this.#timer);
    this.#attempt.abort();
    this.#peripheral.gatt.disconnect();
  }

  async #connect() {
    const { signal } = (this.#attempt = new AbortController());
    this.#expectNews();
    this.#peripheral.addEventListener("gattserverdisconnected", () => this.#retry(), { signal });
    try {
      const server = await this.#peripheral.gatt.connect();
      const service = await server.getPrimaryService("heart_rate");
      const measurement = await service.getCharacteristic("heart_rate_measurement");
      const take = () => this.#take(measurement.value);
      measurement.addEventListener("characteristicvaluechanged", take, { signal });
      await measurement.startNotifications();
      this.#battery = await batteryOf(server);
    } catch {
      if (!signal.aborted) this.#retry();
    }
    if (signal.aborted) return;
    this.#report({ connected: true });
    this.#askBattery();
  }

  #retry() {
    this.stop();
    this.#battery = null;
    this.#timer = setTimeout(() => this.#connect(), RETRY_MS);
    this.#report({ connected: false, contact: null });
  }

  #expectNews() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#retry(), SILENCE_MS);
  }

  #take(packet) {
    const measured = parseMeasurement(packet);
    if (!measured) return;
    const { bpm, contact, intervalsMs } = measured;
    const t = performance.now() / 1000;
    this.#expectNews();
    // Off the skin, many sensors go on repeating their last rate.
    if (contact !== false) {
      this.#rates.send([bpm], t);
      if (intervalsMs.length) this.#intervals.send(intervalsMs, t);
    }
    this.#report({ contact, hasIntervals: this.#status.hasIntervals || intervalsMs.length > 0 });
    this.#askBattery();
  }

  async #askBattery() {
    if (!this.#battery || performance.now() - this.#batteryAskedAt < BATTERY_EVERY_MS) return;
    this.#batteryAskedAt = performance.now();
    const level = await this.#battery.readValue().catch(() => null);
    const battery = level?.byteLength ? level.getUint8(0) : null;
    if (!this.#attempt.signal.aborted) this.#report({ battery: battery <= 100 ? battery : null });
  }

  #report(news) {
    const { name, battery, contact } = (this.#status = { ...this.#status, ...news });
    this.#device.report({ name, battery, contact });
    this.#onStatus(this.#status);
  }
}

async function batteryOf(server) {
  try {
    const service = await server.getPrimaryService("battery_service");
    return await service.getCharacteristic("battery_level");
  } catch {
    return null;
  }
}

/** Read a DataView. Returns null if it is too short to hold a rate. */
function parseMeasurement(packet) {
  const flags = packet.byteLength ? packet.getUint8(0) : 0;
  const rateEnd = flags & WIDE_RATE ? 3 : 2;
  if (packet.byteLength < rateEnd) return null;
  const intervalsMs = [];
  const first = rateEnd + (flags & HAS_ENERGY ? 2 : 0);
  for (let at = first; flags & HAS_INTERVALS && at + 2 <= packet.byteLength; at += 2) {
    intervalsMs.push((1000 * packet.getUint16(at, true)) / 1024);
  }
  return {
    bpm: flags & WIDE_RATE ? packet.getUint16(1, true) : packet.getUint8(1),
    contact: flags & SENSES_CONTACT ? Boolean(flags & IN_CONTACT) : null,
    intervalsMs,
  };
}
