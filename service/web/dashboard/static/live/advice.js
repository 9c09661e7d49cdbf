// What each `reason` code means, and what to do about it.

const WAIT = "Wait a moment.";
const STILL = "Ask the person to keep still.";
const LINK = "Bring the device nearer, and check its battery.";
const REFIT = "Refit it snugly on clean skin.";
const ELECTRODE = "Part the hair, add gel and press it down.";

// These pass by themselves, and are no fault.
const PASSING = new Set(["warming_up", "settling", "switched", "in_progress", "no_breath"]);

// "type.reason" takes precedence over "reason".
const ADVICE = {
  stale: ["No signal", "Check that the device is on, and in range."],
  refused: ["Signal cannot be used", "Check the settings of the device's app."],
  offline: ["Not live", "Waiting for Insula to answer."],
  warming_up: ["Warming up", WAIT],
  settling: ["Sensor settling", WAIT],
  switched: ["Changing sensor", WAIT],
  in_progress: ["Still measuring", WAIT],
  flat: ["Sensor loose", REFIT],
  no_contact: ["Sensor loose", REFIT],
  no_pulse: ["Sensor loose: no pulse", REFIT],
  no_beats: ["No clear beats", "Check the sensor, and keep the arm still."],
  too_few_beats: ["Too few clean beats", "Check the sensor, and keep the arm still."],
  uncertain: ["Pulse unclear", "Tighten the sensor a little, and warm the hand."],
  missed_beat: ["A beat was missed", "If it goes on, refit the sensor."],
  extra_beat: ["A beat did not fit", "If it goes on, refit the sensor."],
  saturated: ["Sensor overloaded", "Refit it, and shield it from bright light."],
  motion: ["Too much movement", STILL],
  artefact: ["Signal disturbed", STILL],
  recovery: ["Recovering from movement", "Let the person rest for a minute or two."],
  noise: ["Noisy signal", "Check the sensor and its cable."],
  missing: ["Samples are being lost", LINK],
  gap: ["Samples were lost", LINK],
  not_finite: ["Unusable values", "Switch the device off and on."],
  low_rate: ["Sampling too slow", "Set the device to a higher rate."],
  no_breath: ["Counting breaths", "If this lasts, tighten the belt."],
  irregular: ["Breaths too uneven to count", "Ask the person not to talk."],
  no_pupil: ["Pupil not seen", "Adjust the camera, with the eyes open."],
  no_signal: ["No usable pulse or skin signal", "Check the sensors."],
  no_baseline: ["No baseline for this sensor", "Take a new baseline."],
  unusable_span: ["Baseline failed", "Check the sensors; it starts again by itself."],
  noisy: ["Noisy electrode", "Relax the jaw, and check its contact."],
  mains: ["Mains hum", "Check the ground electrode; move cables away."],
  uncorrelated: ["Poor contact", ELECTRODE],
  replaced: ["Filled in from its neighbours", "Refit it, then take a new baseline."],
  unvalidated: ["No better than chance", "Calibrate again, with more pictures."],
  simulated_model: ["Model is for simulated people", "Calibrate to make this person's own."],
  missing_channels: ["Electrodes missing", "Use the cap that the model was trained with."],
  missing_signals: ["Sensors missing", "Use the sensors that the model was trained with."],
  not_following: ["Breathing did not follow the pacer", "Practise together, then try again."],
  no_peak: ["No rate stood out", "Use the most comfortable one."],
  "eda.saturated": ["Sensor overloaded", "Dry the skin, and keep the electrodes apart."],
  "eeg_bands.flat": ["Electrode loose", ELECTRODE],
  "eeg_bands.saturated": ["Electrode overloaded", "Check it, and the reference electrode."],
  "eeg_bands.artefact": ["Blink or movement", STILL],
  "prediction.flat": ["Electrode loose", ELECTRODE],
  "prediction.artefact": ["Blink or movement", STILL],
};

/** Return `{ problem, remedy, isWaiting }` for an invalid reading of some type. */
export function advice(reason, type = "") {
  const unknown = [reason.replaceAll("_", " "), "Check the sensor."];
  const [problem, remedy] = ADVICE[`${type}.${reason}`] ?? ADVICE[reason] ?? unknown;
  return { problem, remedy, isWaiting: PASSING.has(reason) };
}
