// A canvas that stays sharp at any size, and takes its colours from the style sheet.

import { h } from "../lib/dom.js";

export class Surface {
  width = 0;
  height = 0;
  /** Counts resizes and changes of theme, after which the picture must be drawn again. */
  version = 0;
  #colours = new Map();

  constructor(scope, label) {
    this.canvas = h("canvas", { role: "img", "aria-label": label });
    const observer = new ResizeObserver(([{ contentRect }]) => this.#resize(contentRect));
    observer.observe(this.canvas);
    scope.onClose(() => observer.disconnect());
    scope.listen(document, "themechange", () => this.#expire());
  }

  colour(name) {
    if (!this.#colours.has(name)) {
      this.#colours.set(name, getComputedStyle(this.canvas).getPropertyValue(`--${name}`));
    }
    return this.#colours.get(name);
  }

  /** Return a cleared context whose unit is the CSS pixel. */
  begin() {
    const [width, height] = [this.width, this.height].map((n) => Math.round(n * devicePixelRatio));
    if (this.canvas.width !== width || this.canvas.height !== height) {
      Object.assign(this.canvas, { width, height });
    }
    const context = this.canvas.getContext("2d");
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, this.width, this.height);
    context.font = "12px system-ui, sans-serif";
    context.lineJoin = context.lineCap = "round";
    return context;
  }

  #resize({ width, height }) {
    Object.assign(this, { width, height });
    this.#expire();
  }

  #expire() {
    this.#colours.clear();
    this.version += 1;
  }
}

/** Return the straight line through (from[0], to[0]) and (from[1], to[1]), as a function. */
export function scale(from, to) {
  const slope = (to[1] - to[0]) / (from[1] - from[0]);
  return (value) => to[0] + (value - from[0]) * slope;
}
