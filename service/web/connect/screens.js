// The page shows one of its sections at a time.

export const byId = (id) => document.getElementById(id);

export function showScreen(id) {
  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== id;
  byId(id).querySelector("h1").focus();
  return byId(id);
}

/** Leaves equal text alone, or a screen reader would say it again. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setWords(parent, [title, detail]) {
  setText(parent.querySelector("h1"), title);
  setText(parent.querySelector(".lead"), detail);
}
