// Builds elements. A string is always a text node or an attribute's value, never markup.

/**
 * `h("a.quiet", { href }, "Text")`. The attributes may be left out. `on...` adds a listener,
 * and a child or an attribute that is null, undefined or false is skipped.
 */
export function h(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  return furnish(document.createElement(tag || "div"), classes, content);
}

/** As `h`, for SVG. */
export function svg(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  return furnish(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, content);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isPresent));
  return element;
}

export const byId = (id) => document.getElementById(id);

/** Leaves equal text alone, or a screen reader would say it again. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function furnish(element, classes, content) {
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (isPresent(value)) element.setAttribute(name, value);
  }
  if (classes.length) element.classList.add(...classes);
  return fill(element, content);
}

function isPresent(value) {
  return value !== null && value !== undefined && value !== false;
}
