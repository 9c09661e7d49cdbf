// The first screen: who is playing, and for what.

import { byId, setText } from "../static/lib/dom.js";
import { ask } from "./play.js";
import { Rewards, drawable } from "./rewards.js";
import { lookUp, obstacle, showStatus } from "./status.js";

/** Wait for Play. `follow` is called with the participant as soon as there is one. */
export async function welcome(participant, follow) {
  const form = byId("welcome");
  form.onsubmit = (event) => event.preventDefault();
  const pictures = offerPictures(form);
  const session = participant ? null : await lookUp("session");
  const known = participant || session?.participant;
  if (known) {
    byId("connect").search = new URLSearchParams({ participant: known });
    follow(known);
  } else offerPlayers(session);
  await ask(form);
  window.onfocus = null;
  const chosen = byId("participant").value || byId("typed").value.trim();
  if (chosen) follow(chosen);
  else if (!known) showStatus(obstacle(session) ?? ["Playing with no sensor"]);
  return { participant: known || chosen, rewards: new Rewards(form.elements.prize.value, pictures) };
}

/** Returns a list that holds the chosen pictures. With none, My pictures cannot be played. */
function offerPictures(form) {
  const [chooser, pictures] = [byId("pictures"), []];
  let unread = [];
  const show = () => {
    const isChosen = form.elements.prize.value === "pictures";
    const leftOut = unread.length ? `Cannot be shown: ${unread.join(", ")}. ` : "";
    const found = pictures.length
      ? `${pictures.length} ${pictures.length > 1 ? "pictures are" : "picture is"} ready.`
      : "Press My pictures to choose some, or pick other prizes.";
    setText(byId("chosen"), isChosen ? leftOut + found : "");
    form.querySelector("button").disabled = isChosen && !pictures.length;
  };
  form.querySelector("[value=pictures]").onclick = () => chooser.click();
  byId("prizes").onchange = show;
  chooser.onchange = async () => {
    const files = [...chooser.files];
    const images = await Promise.all(files.map(drawable));
    unread = files.filter((_, index) => !images[index]).map(({ name }) => name);
    if (images.some(Boolean)) pictures.splice(0, Infinity, ...images.filter(Boolean));
    show();
  };
  show();
  return pictures;
}

function offerPlayers(session) {
  const trouble = obstacle(session);
  if (trouble) showStatus(trouble);
  // Only a clinician may see who is there.
  else if (session.role !== "clinician") byId("whose").hidden = false;
  else {
    listParticipants();
    // A sensor may have been connected in another tab.
    window.onfocus = () => listParticipants();
  }
}

/** Offer those who are live. With several, none is chosen: markers must not go to the wrong one. */
async function listParticipants() {
  const people = (await lookUp("participants")) ?? [];
  const live = people.filter((person) => person.live || person.steered);
  const menu = byId("participant");
  const listed = [...menu.options].map(({ value }) => value);
  for (const { id, name } of live.filter(({ id }) => !listed.includes(id))) {
    menu.add(new Option(name || id, id, false, live.length === 1));
  }
  byId("who").hidden = !live.length;
}
