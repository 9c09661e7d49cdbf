// The page shows one of its sections at a time.

import { byId, setText } from "../static/lib/dom.js";

export function showScreen(id) {
  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== id;
  byId(id).querySelector("h1").focus();
  return byId(id);
}

export function setWords(parent, [title, detail]) {
  setText(parent.querySelector("h1"), title);
  setText(parent.querySelector(".lead"), detail);
}
