// The first screen: who is playing, and for what.

import { ask, byId } from "./dom.js";
import { Rewards } from "./rewards.js";

/** Wait for Play. The participant is "" when there is no sensor. */
export async function welcome(participant, token) {
  const [form, pictures] = [byId("welcome"), byId("pictures")];
  const theme = form.elements.prize;
  form.onsubmit = (event) => event.preventDefault();
  form.querySelector("[value=pictures]").onclick = () => pictures.click();
  if (participant) byId("connect").search = new URLSearchParams({ participant });
  else {
    listParticipants(token);
    // A sensor may have been connected in another tab.
    window.onfocus = () => listParticipants(token);
  }
  await ask(form);
  window.onfocus = null;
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
  const menu = byId("participant");
  const listed = [...menu.options].map(({ value }) => value);
  for (const { id, name } of live.filter(({ id }) => !listed.includes(id))) {
    menu.add(new Option(name || id, id, false, live.length === 1));
  }
  byId("who").hidden = !live.length;
}
