// Each number on the dashboard, as plain data: either a value that can be trusted, or advice.

import { capitalised, percent } from "../lib/format.js";
import { advice } from "./advice.js";

const HEART = ["ppg", "ecg", "ibi", "hr"];
const BEATS = ["ppg", "ecg", "ibi"];
// The readings that speak for a sensor's contact.
const SENSORS = { heart_rate: HEART, eeg_bands: ["eeg"], eda: ["eda"], respiration: ["resp"] };
const TAKING_BASELINE = { problem: "Taking baseline", remedy: "Sit quietly.", isWaiting: true };

/** A valid reading of a lower quality is only fair. */
export const GOOD_QUALITY = 0.7;

/** `kinds` are the signals that can give the measure; `read(person)` gives its present state. */
export const MEASURES = {
  heartRate: measure("Heart rate", "heart_rate", HEART, "BPM", ({ bpm }) => bpm.toFixed(0)),
  hrv: measure("HRV (RMSSD)", "hrv", BEATS, "ms", (hrv) => hrv.rmssd_ms.toFixed(0)),
  arousal: { label: "Arousal", kinds: [...BEATS, "eda"], read: arousal },
  emotion: { label: "Emotion", kinds: ["eeg"], read: emotion },
  skin: measure("Skin conductance", "eda", ["eda"], "µS", (eda) => eda.level_us.toFixed(1)),
  breathing: measure("Breathing", "respiration", ["resp"], "/min", (breath) =>
    breath.breaths_per_min.toFixed(0),
  ),
  temperature: measure("Skin temperature", "temperature", ["temp"], "°C", ({ celsius }) =>
    celsius.toFixed(1),
  ),
  oxygen: measure("Oxygen saturation", "spo2", ["spo2"], "%", (spo2) => spo2.percent.toFixed(0)),
  blinks: measure("Blinks", "pupil", ["pupil"], "/min", (eye) => eye.blinks_per_min.toFixed(0)),
};

export const COHERENCE = { label: "Coherence", kinds: BEATS, read: coherence };

function measure(label, type, kinds, unit, valueOf) {
  const read = (person) => {
    const reading = person.reading(type);
    return reading.valid ? { value: valueOf(reading), unit } : advice(reading.reason, type);
  };
  return { label, kinds, read };
}

function arousal(person) {
  const baseline = person.fresh("baseline");
  if (baseline?.progress < 1) {
    // At the start no signal is usable yet, though nothing is wrong.
    const isHeldUp =
      baseline.reason === "no_signal" ? signalQuality(person).remedy : baseline.reason;
    return { ...(isHeldUp ? advice(baseline.reason) : TAKING_BASELINE), share: baseline.progress };
  }
  const { valid, level, reason } = person.reading("arousal");
  if (!valid) return advice(reason);
  const share = Math.floor(100 * level) / 100;
  return { value: share.toFixed(2), unit: share < 0.5 ? "calm" : "aroused", share };
}

function emotion(person) {
  const state = person.fresh("state");
  if (!state) return advice(person.reading("state").reason);
  if (state.emotion_valid) return { word: capitalised(state.emotion) };
  if (state.valence_valid) return { word: state.valence < 0.5 ? "Unpleasant" : "Pleasant" };
  const remedy = state.emotion ? "Waiting for a clear response." : "Needs a calibrated model.";
  return { problem: "No reading", remedy, isWaiting: true };
}

function coherence(person) {
  const hrv = person.reading("hrv");
  if (!hrv.coherence_valid) return advice(hrv.reason || "warming_up");
  return { value: percent(hrv.coherence), share: hrv.coherence };
}

/** The worst of a person's sensors: `{ level, text }`, and a `remedy` if one is called for. */
export function signalQuality(person) {
  const types = Object.keys(SENSORS).filter((type) => person.has(...SENSORS[type]));
  const fault = types.map((type) => person.fault(type)).find(Boolean);
  if (fault) return { level: "poor", text: fault.problem, remedy: fault.remedy };
  const usable = types.map((type) => person.reading(type)).filter(({ valid }) => valid);
  if (!usable.length)
    return { level: "none", text: person.streams.length ? "Connected" : "No device" };
  const isGood = usable.every(({ quality }) => quality >= GOOD_QUALITY);
  return isGood ? { level: "good", text: "Good signal" } : { level: "fair", text: "Fair signal" };
}
