// Gives a star for calming down after a surge, with the service's feedback on heart rate.

import { LINK_TOKEN as token } from "../static/lib/address.js";
import { setText } from "../static/lib/dom.js";
import { request } from "../static/lib/request.js";
import { Recovery } from "./recovery.js";

const FEEDBACK = { measure: "bpm", direction: "down", success: 0.7 };
const PRAISE_MS = 8000;
// The feedback of a tab that has crashed ends after this long. It outlasts two lost renewals.
const LEASE_S = 15;
const RENEW_MS = 4000;

export function train(insula, onRecovery) {
  const recovery = new Recovery();
  let praisedUntilMs = 0;
  keepFeedback(insula);
  insula.on("state", (state) => {
    const happened = recovery.take(state);
    if (happened) insula.mark(`game:${happened}`);
    if (happened === "recovery") {
      praisedUntilMs = performance.now() + PRAISE_MS;
      onRecovery();
    }
    const isSeen = state.surge_valid || state.arousal_valid;
    if (recovery.progress !== null && isSeen) showStar(recovery.progress, "A calm body fills the star");
    else showStar(1, performance.now() < praisedUntilMs ? "You calmed down. A star for you!" : "");
  });
}

/** Ask once for each link, as soon as there is a heart rate, and stop when the page is left. */
function keepFeedback(insula) {
  let asked = null;
  let renewedAtMs = -Infinity;
  insula.on("link", () => (asked = null));
  // Renewed on `state`, because a browser holds back the timers of a tab that is out of sight.
  insula.on("state", ({ bpm_valid, participant }) => {
    // It is refused while a clinician's protocol runs, whose own feedback then counts.
    if (bpm_valid && insula.connected) asked ??= insula.setFeedback(FEEDBACK).catch(() => {});
    if (!asked || !insula.connected || performance.now() - renewedAtMs < RENEW_MS) return;
    renewedAtMs = performance.now();
    const route = `v1/participants/${encodeURIComponent(participant)}/feedback/lease`;
    asked.then(() => request("PUT", route, { token, body: { seconds: LEASE_S } })).catch(() => {});
  });
  addEventListener("pagehide", () => asked && insula.setFeedback(null).catch(() => {}));
}

function showStar(share, words) {
  for (const note of document.querySelectorAll(".calming")) {
    note.hidden = !words;
    note.style.setProperty("--filled", share);
    setText(note.lastChild, words);
  }
}
