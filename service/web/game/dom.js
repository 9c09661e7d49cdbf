// Small things that every screen needs.

export const byId = (id) => document.getElementById(id);

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Wait for a press of one of these buttons, and return it. */
export function pressed(...buttons) {
  const listening = new AbortController();
  return new Promise((resolve) => {
    for (const button of buttons) {
      button.addEventListener("click", () => resolve(button), { signal: listening.signal });
    }
  }).finally(() => listening.abort());
}

/** Show a card until one of its buttons is pressed, and return that button. */
export async function ask(card) {
  card.hidden = false;
  // Not a button: a child who is still tapping the space bar would answer by accident.
  card.querySelector("h2").focus();
  const button = await pressed(...card.querySelectorAll("button"));
  card.hidden = true;
  return button;
}
