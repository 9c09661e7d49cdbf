// Lifetimes. Whatever a page starts, it starts through its scope, and it ends when that closes.

import { fill, h } from "./dom.js";

// How often what is shown is compared with what is known.
const REFRESH_MS = 250;

const refreshers = new Set();
const tickers = new Set();

/** Bring the page up to date now, as after the user has changed something. */
export function refresh() {
  for (const refresher of refreshers) attempt(refresher);
}

setInterval(() => {
  refresh();
  for (const ticker of tickers) attempt(ticker);
}, REFRESH_MS);

/** One broken panel must not freeze the numbers in the others. */
function attempt(task) {
  try {
    task();
  } catch (error) {
    reportError(error);
  }
}

export class Scope {
  closed = false;
  #cleanups = new Set();

  onClose(cleanup) {
    if (this.closed) cleanup();
    else this.#cleanups.add(cleanup);
  }

  close() {
    this.closed = true;
    for (const cleanup of this.#cleanups) cleanup();
    this.#cleanups.clear();
  }

  child() {
    const child = new Scope();
    const close = () => child.close();
    this.onClose(close);
    child.onClose(() => this.#cleanups.delete(close));
    return child;
  }

  listen(target, type, listener) {
    target.addEventListener(type, listener);
    this.onClose(() => target.removeEventListener(type, listener));
  }

  every(intervalMs, task) {
    const timer = setInterval(task, intervalMs);
    this.onClose(() => clearInterval(timer));
  }

  /** Call `animator(nowS)` before each frame is painted. */
  eachFrame(animator) {
    const step = (nowMs) => {
      if (this.closed) return;
      requestAnimationFrame(step);
      animator(nowMs / 1000);
    };
    requestAnimationFrame(step);
  }

  /** Call `ticker` a few times a second, along with all the others, so that they share a frame. */
  everyTick(ticker) {
    tickers.add(ticker);
    this.onClose(() => tickers.delete(ticker));
  }

  /** Call `refresher` now, and at each refresh. */
  keep(refresher) {
    refreshers.add(refresher);
    this.onClose(() => refreshers.delete(refresher));
    refresher();
  }

  /** Call `react(value, scope)` whenever the plain data from `read()` changes. */
  watch(read, react) {
    let shown = null;
    let inner = null;
    this.keep(() => {
      const value = read();
      const key = JSON.stringify(value);
      if (key === shown) return;
      shown = key;
      inner?.close();
      react(value, (inner = this.child()));
    });
  }

  /** Return an element that always holds `render(read(), scope)`. */
  live(read, render, container = h(".live")) {
    this.watch(read, (value, inner) => keepingFocus(container, () => render(value, inner)));
    return container;
  }

  /** As `live`, for a list. An item keeps its element, and its focus, while its key is the same. */
  list(container, read, render, keyOf = JSON.stringify) {
    const rows = new Map();
    this.keep(() => {
      const items = new Map(read().map((item) => [keyOf(item), item]));
      for (const [key, row] of rows) {
        if (items.has(key)) continue;
        row.scope.close();
        row.element.remove();
        rows.delete(key);
      }
      let next = container.firstChild;
      for (const [key, item] of items) {
        if (!rows.has(key)) {
          const scope = this.child();
          rows.set(key, { scope, element: render(item, scope) });
        }
        const { element } = rows.get(key);
        if (element === next) next = next.nextSibling;
        else container.insertBefore(element, next);
      }
    });
    return container;
  }

  /** Call `start(scope)` each time that an element comes near the view; it closes as that goes. */
  whileSeen(element, start) {
    let onScreen = false;
    let inner = null;
    const update = () => {
      if (onScreen && !document.hidden) {
        if (!inner) start((inner = this.child()));
      } else {
        inner?.close();
        inner = null;
      }
    };
    const notice = (entries) => {
      onScreen = entries.at(-1).isIntersecting;
      update();
    };
    const observer = new IntersectionObserver(notice, { rootMargin: "50%" });
    observer.observe(element);
    this.listen(document, "visibilitychange", update);
    this.onClose(() => observer.disconnect());
  }
}

/** Refill a container. The keyboard's focus passes to the control that takes the old one's place. */
function keepingFocus(container, render) {
  const controls = () => [...container.querySelectorAll("a, button, input, select")];
  const focused = document.activeElement;
  const index = container.contains(focused) ? controls().indexOf(focused) : -1;
  fill(container, render());
  if (index >= 0) (controls()[index] ?? controls().at(-1))?.focus({ preventScroll: true });
}
