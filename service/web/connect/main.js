// Finds out who may measure whom, and offers the ways that this browser has.

import { LINK_PARTICIPANT } from "../static/lib/address.js";
import { byId, fill, h, setText } from "../static/lib/dom.js";
import { request } from "../static/lib/request.js";
import "../static/ui/theme.js";
import { acceptInvitation, currentSession } from "./access.js";
import { invite } from "./invite.js";
import { measure } from "./measure.js";
import { setWords, showScreen } from "./screens.js";
import { SENSORS } from "./sensors.js";

const SPENT = ["This code no longer works", "It was used, or it ran out. Ask for a new one."];
const UNKNOWN = ["Scan a code to begin", "Ask for one, or sign in and come back to this page."];
const USABLE_ID = /^[^/]*[^/. ][^/]*$/;
const field = byId("who").querySelector("input");
const failure = byId("choose").querySelector(".form-error");

async function begin() {
  await acceptInvitation();
  const session = await currentSession();
  if (!["device", "clinician"].includes(session.role)) return shut(session);
  field.value = session.participant || LINK_PARTICIPANT || field.value || "me";
  field.readOnly = Boolean(session.participant);
  byId("phone").hidden = session.role !== "clinician";
  byId("phone").onclick = () => attempt((participant) => invite(participant, session));
  for (const [id, sensor] of Object.entries(SENSORS)) {
    byId(id).onclick = () => attempt((participant) => measure(sensor, participant, session));
    byId(id).disabled = Boolean(sensor.obstacle);
    if (sensor.obstacle) setText(byId(id).querySelector("small"), sensor.obstacle);
  }
  showScreen("choose");
  if (session.role === "clinician") await suggestPeople(session);
}

function shut({ token, signed_in: isKnown }) {
  const screen = showScreen("shut");
  setWords(screen, token && !isKnown ? SPENT : UNKNOWN);
  screen.querySelector("a").hidden = Boolean(token);
}

async function suggestPeople({ token }) {
  const people = await request("GET", "v1/participants", { token }).catch(() => []);
  fill(byId("people"), people.map(({ id, name }) => h("option", { value: id }, name)));
}

/** Run one of the ways until it ends, and then offer them all again. */
async function attempt(action) {
  const [participant, screen] = [field.value.trim(), byId("choose")];
  if (screen.inert) return;
  screen.inert = true;
  setText(failure, "");
  try {
    if (!USABLE_ID.test(participant)) throw new Error("Give a name, with no “/” in it.");
    await action(participant);
  } catch (error) {
    setText(failure, error.message);
  }
  screen.inert = false;
  const session = await currentSession().catch(() => null);
  if (session && !session.signed_in) shut(session);
  else showScreen("choose");
}

// Scanning a new code with this page open changes only the hash.
addEventListener("hashchange", () => location.reload());
begin().catch((error) => setWords(showScreen("shut"), ["Insula did not answer", error.message]));
