// The first screen: who is playing, and for what.

import { ask, byId } from "./dom.js";
import { Rewards } from "./rewards.js";

/** Wait for Play. The participant is "" when there is no sensor. */
export async function welcome(participant, token) {
  const [form, pictures] = [byId("welcome"), byId("pictures")];
  const theme = form.elements.prize;
  form.onsubmit = (event) => event.preventDefault();
  form.querySelector("[value=pictures]").onclick = () => pictures.click();
  if (!participant) listParticipants(token);
  await ask(form);
  const lacksPictures = theme.value === "pictures" && !pictures.files.length;
  return {
    participant: participant || byId("participant").value,
    rewards: new Rewards(lacksPictures ? "friends" : theme.value, pictures.files),
  };
}

/** Offer those who are live. With several, none is chosen: markers must not go to the wrong one. */
async function listParticipants(token) {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch("../v1/participants", { headers }).catch(() => null);
  const live = response?.ok ? (await response.json()).filter((person) => person.live) : [];
  for (const { id, name } of live) {
    byId("participant").add(new Option(name || id, id, false, live.length === 1));
  }
  byId("who").hidden = !live.length;
}
