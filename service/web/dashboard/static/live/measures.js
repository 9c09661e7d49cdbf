// Each number on the dashboard, as plain data: either a value that can be trusted, or advice.

import { capitalised, percent } from "../lib/format.js";
import { advice } from "./advice.js";
import { declaredEvent, declaredMeasures } from "./declarations.js";

// The readings that speak for a sensor's contact.
const SENSORS = ["heart_rate", "eeg_bands", "eda", "respiration"];
const TAKING_BASELINE = { problem: "Taking baseline", remedy: "Sit quietly.", isWaiting: true };

/** A valid reading of a lower quality is only fair. */
export const GOOD_QUALITY = 0.7;

/** A picture's label, as decoded, is not the viewer's feeling. So each kind has its own tile. */
export const EMOTIONS = [
  ["seen", "Expression seen"],
  ["felt", "Emotion felt"],
].map(([kind, label]) => ({
  name: `emotion.${kind}`,
  label,
  isPossible: (person) => fieldsOf(person, kind).length > 0 || (kind === "seen" && isUnread(person)),
  read: (person) => emotion(person, kind),
}));

// These are shown as more than a number and its unit.
const OWN_READERS = { "arousal.level": arousal, "hrv.coherence": coherence };

/**
 * A declared field, named as in "heart_rate.bpm". `isPossible(person)` says whether their signals
 * can give it, and `read(person)` gives its present state.
 */
export function measure(name) {
  return fromDeclared(declaredMeasures().find((declared) => nameOf(declared) === name));
}

/** The measures that have a tile on a participant's page, in order. */
export function tiledMeasures() {
  const tiled = declaredMeasures().flatMap((each) => (each.tile ? fromDeclared(each) : []));
  return tiled.flatMap((each) => (each.name === "arousal.level" ? [each, ...EMOTIONS] : each));
}

function nameOf({ event, field }) {
  return `${event}.${field}`;
}

function fromDeclared(declared) {
  const { event: type, field, flag } = declared;
  const { label, unit, digits } = declared.tile ?? declared;
  const { kinds } = declaredEvent(type);
  const isPossible = (person) => (kinds.length ? person.has(...kinds) : !!person.latest(type));
  const number = (person) => {
    const reading = person.reading(type);
    if (reading[flag]) return { value: reading[field].toFixed(digits), unit };
    return advice(reading.reason || "warming_up", type);
  };
  const name = nameOf(declared);
  return { name, label, isPossible, read: OWN_READERS[name] ?? number };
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

/** The fields of `state` that a model of this kind feeds. */
function fieldsOf(person, kind) {
  return ["emotion", "valence"].filter((field) => person.latest("state")?.[`${field}_kind`] === kind);
}

function isUnread(person) {
  return person.has("eeg") && !fieldsOf(person, "felt").length;
}

function emotion(person, kind) {
  const state = person.fresh("state");
  if (!state) return advice(person.reading("state").reason);
  const fields = fieldsOf(person, kind);
  const valid = fields.find((field) => state[`${field}_valid`]);
  if (valid === "emotion") return { word: capitalised(state.emotion) };
  if (valid) return { word: state.valence < 0.5 ? "Unpleasant" : "Pleasant" };
  const { reason } = person.predictions.find((each) => each.kind === kind) ?? {};
  if (["unvalidated", "lapsed"].includes(reason)) return advice(reason);
  const waiting = kind === "seen" ? "Read when a picture is shown." : "Waiting for a clear signal.";
  const remedy = fields.length ? waiting : "Needs a calibrated model, and a picture to look at.";
  return { problem: "No reading", remedy, isWaiting: true };
}

function coherence(person) {
  const hrv = person.reading("hrv");
  if (!hrv.coherence_valid) return advice(hrv.reason || "warming_up");
  return { value: percent(hrv.coherence), share: hrv.coherence };
}

/** The worst of a person's sensors: `{ level, text }`, and a `remedy` if one is called for. */
export function signalQuality(person) {
  // Breathing that is read from the beats has no sensor of its own.
  const kindsOf = (type) => (type === "respiration" ? ["resp"] : declaredEvent(type).kinds);
  const types = SENSORS.filter((type) => person.has(...kindsOf(type)));
  const fault = types.map((type) => person.fault(type)).find(Boolean);
  if (fault) return { level: "poor", text: fault.problem, remedy: fault.remedy };
  const usable = types.map((type) => person.reading(type)).filter(({ valid }) => valid);
  if (!usable.length)
    return { level: "none", text: person.streams.length ? "Connected" : "No device" };
  const isGood = usable.every(({ quality }) => quality >= GOOD_QUALITY);
  return isGood ? { level: "good", text: "Good signal" } : { level: "fair", text: "Fair signal" };
}
