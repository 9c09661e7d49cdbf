// Numbers, times and names, as a person reads them.

const KIND_NAMES = {
  ppg: "Pulse",
  acc: "Movement",
  ecg: "ECG",
  ibi: "Beat intervals",
  hr: "Heart rate",
  eeg: "EEG",
  eda: "Skin conductance",
  resp: "Respiration",
  temp: "Skin temperature",
  spo2: "Oxygen saturation",
  pupil: "Pupil",
  markers: "Markers",
};

export const kindName = (kind) => KIND_NAMES[kind] ?? kind;

export const percent = (share) => `${Math.round(100 * share)}%`;

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** 75 s is "1:15", and 3,675 s is "1:01:15". */
export function duration(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  return new Date(1000 * whole)
    .toISOString()
    .slice(11, 19)
    .replace(/^00:0?|^0/, "");
}

export function moment(iso) {
  return new Date(iso).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}

export function timeOfDay(secondsAgo, timeStyle = "short") {
  return new Date(Date.now() - 1000 * secondsAgo).toLocaleTimeString([], { timeStyle });
}

export function fileSize(bytes) {
  return bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}
