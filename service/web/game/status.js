// Says what the game is following, or why it is following nothing.

import { LINK_TOKEN as token } from "../static/lib/address.js";
import { byId, setText } from "../static/lib/dom.js";
import { request } from "../static/lib/request.js";

const PLAYING_ROLES = ["game", "screen", "clinician"];
const TIMEOUT_MS = 5000;
// Each is a few words for the corner of the game, and what an adult can do about it.
const NO_ANSWER = ["Insula is not answering", "Check that it is running, and check the network."];
const NO_TOKEN = ["Not signed in", "Sign in on the dashboard, or add #token=… to this address."];
const WRONG_TOKEN = ["This link’s token is not known", "It is mistyped or revoked. Ask for a new link."];
const WRONG_ROLE = ["This token is not for games", "Make one with “insula token create --role game”."];
const WRONG_PLAYER = ["This token is for another player", "Check the participant in this address."];

/** The service's answer, or null if it gives none or refuses. */
export function lookUp(what) {
  return request("GET", `v1/${what}`, { token, timeoutMs: TIMEOUT_MS }).catch(() => null);
}

/** What keeps a session from following a participant, or anyone; null if nothing does. */
export function obstacle(session, participant) {
  if (!session) return NO_ANSWER;
  if (!session.signed_in) return token ? WRONG_TOKEN : NO_TOKEN;
  if (!PLAYING_ROLES.includes(session.role)) return WRONG_ROLE;
  return participant && session.participant && session.participant !== participant ? WRONG_PLAYER : null;
}

export function showStatus([words, remedy]) {
  setText(byId("status"), words);
  setText(byId("trouble"), remedy ? `${words}. ${remedy}` : "");
}

export function followStatus(insula, participant) {
  const unknown = [`No sensor for “${participant}”`, "Check that name, and connect their sensor."];
  let hadSensor = false;
  const show = () => {
    const { state, connected } = insula;
    hadSensor ||= state.simulated || state.bpm_valid || state.arousal_valid;
    if (connected) showStatus(hadSensor ? [describe(state)] : unknown);
  };
  showStatus(["Connecting…"]);
  insula.on("stream", ({ kind }) => (hadSensor ||= kind !== "markers"));
  insula.on("state", show);
  insula.on("link", show);
  // A browser does not say why a socket failed, so the service is asked.
  insula.on("error", async () => {
    const session = await lookUp("session");
    if (!insula.connected) showStatus(obstacle(session, participant) ?? ["Connecting…"]);
  });
}

function describe(state) {
  const note = state.simulated ? " (simulated)" : "";
  if (state.arousal_valid) return `Following your body${note}`;
  const isLearning = state.baseline_progress > 0 && state.baseline_progress < 1;
  return isLearning ? `Getting to know you${note}` : "No signal: playing as usual";
}
