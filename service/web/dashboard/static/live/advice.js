// What each `reason` code means, and what to do about it.

import { declarations, declaredEvent } from "./declarations.js";

// Why there is no reading at all. The service declares the reasons that a reading itself gives.
const MISSING = {
  stale: { problem: "No signal", remedy: "Check that the device is on, and in range." },
  behind: { problem: "Catching up", remedy: "Earlier samples are being read.", passes: true },
  refused: { problem: "Signal cannot be used", remedy: "Check the settings of the device's app." },
  offline: { problem: "Not live", remedy: "Waiting for Insula to answer." },
};

/** Return `{ problem, remedy, isWaiting }` for an invalid reading of some type. */
export function advice(reason, type = "") {
  const unknown = { problem: reason.replaceAll("_", " "), remedy: "Check the sensor." };
  const own = declaredEvent(type)?.advice[reason];
  const { problem, remedy, passes } =
    own ?? declarations.value.advice[reason] ?? MISSING[reason] ?? unknown;
  return { problem, remedy, isWaiting: !!passes };
}
