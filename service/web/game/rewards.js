// The prize for a won match: approving faces (social), or pictures of an interest.

import { byId, svg } from "../static/lib/dom.js";
import { ask } from "./play.js";

const SHELF_SIZE = 9;
const THEMES = {
  friends: {
    "friend-sunny": "“Well done! You did it!”",
    "friend-ginger": "“That was brilliant!”",
    "friend-silver": "“I am so proud of you!”",
  },
  space: {
    rocket: "A rocket! It takes about three days to fly to the Moon.",
    planet: "Saturn! Its rings are made of ice and rock.",
    saucer: "A flying saucer! Someone has come to say hello.",
  },
  sea: {
    whale: "A blue whale! It is the biggest animal of all.",
    fish: "A clownfish! It lives in a sea anemone.",
    octopus: "An octopus! It has three hearts.",
  },
  wheels: {
    train: "A steam train! It runs on fire and water.",
    bus: "A double-decker bus! You can sit upstairs.",
    tractor: "A tractor! Its big wheels grip the mud.",
  },
};

// Kept in the page from the start, so that a prize can be drawn while the link is down.
const art = await fetch("art.svg").then((response) => response.text());
const kept = art.replace(/(id="|href="#)/g, "$1art-");
byId("art").append(new DOMParser().parseFromString(kept, "image/svg+xml").querySelector("defs"));

export class Rewards {
  #prizes;
  #given = 0;

  /** `pictures` are the player's own. They never leave the browser. */
  constructor(theme, pictures) {
    this.kind = theme === "friends" ? "social" : "interest";
    this.#prizes =
      theme === "pictures"
        ? pictures.map((picture) => ({ picture, words: "This one is for you!" }))
        : Object.entries(THEMES[theme]).map(([id, words]) => ({ picture: sticker(id), words }));
  }

  async give(title) {
    const { picture, words } = this.#prizes[this.#given++ % this.#prizes.length];
    const [card, shelf] = [byId("reward"), byId("shelf")];
    card.querySelector("h2").textContent = title;
    card.querySelector("p").textContent = words;
    byId("prize").replaceChildren(picture.cloneNode(true));
    await ask(card);
    shelf.append(picture.cloneNode(true));
    if (shelf.children.length > SHELF_SIZE) shelf.firstChild.remove();
  }
}

function sticker(id) {
  return svg("svg", { viewBox: "0 0 120 120", "aria-hidden": true }, svg("use", { href: `#art-${id}` }));
}

/** A file as an image, or null if this browser cannot draw it. */
export function drawable(file) {
  const image = Object.assign(new Image(), { src: URL.createObjectURL(file), alt: "" });
  return image.decode().then(
    () => image,
    () => null,
  );
}
