// The stretch of a recording that is in view, what is selected in it, and how hands change both.

import { refresh } from "../lib/scope.js";

const SHORTEST_S = 0.5;
// A press that moves less than this is a click.
const CLICK_PX = 4;
const ZOOM_PER_WHEEL_PX = 0.004;

export class View {
  /** `{ startS, endS }` for a span, `{ beatS }` for a beat, or null. */
  selection = null;
  /** Whether dragging selects, where it would otherwise move the view. */
  isSelecting = false;
  /** Counts changes, after which the lanes must be drawn again. */
  version = 0;

  constructor(durationS) {
    this.durationS = Math.max(durationS, 1);
    this.show(0, this.durationS);
  }

  get spanS() {
    return this.endS - this.startS;
  }

  show(startS, endS) {
    const spanS = clamp(endS - startS, SHORTEST_S, this.durationS);
    this.startS = clamp((startS + endS - spanS) / 2, 0, this.durationS - spanS);
    this.endS = this.startS + spanS;
    this.version += 1;
  }

  /** Show a stretch with a little of what surrounds it. */
  reveal(startS, endS) {
    const marginS = Math.max((endS - startS) / 6, 4);
    this.show(startS - marginS, endS + marginS);
  }

  pan(byS) {
    this.show(this.startS + byS, this.endS + byS);
  }

  /** `share` is how far across the view the moment is that stays where it is. */
  zoom(factor, share = 0.5) {
    const spanS = clamp(this.spanS * factor, SHORTEST_S, this.durationS);
    const startS = this.at(share) - share * spanS;
    this.show(startS, startS + spanS);
  }

  at(share) {
    return clamp(this.startS + share * this.spanS, 0, this.durationS);
  }

  select(selection) {
    this.selection = selection;
    this.version += 1;
    refresh();
  }
}

/** Let a lane be dragged and zoomed. `onClick(timeS, secondsPerPx)` may select something. */
export function steer(element, view, onClick) {
  const shareOf = ({ clientX }) =>
    (clientX - element.getBoundingClientRect().left) / element.clientWidth;
  let press = null;
  element.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    element.setPointerCapture(event.pointerId);
    const isSelecting = view.isSelecting || event.shiftKey;
    press = { x: event.clientX, timeS: view.at(shareOf(event)), isSelecting, hasMoved: false };
  });
  element.addEventListener("pointermove", (event) => {
    if (!press || !(press.hasMoved ||= Math.abs(event.clientX - press.x) > CLICK_PX)) return;
    const share = shareOf(event);
    if (!press.isSelecting) return view.pan(press.timeS - view.startS - share * view.spanS);
    const [startS, endS] = [press.timeS, view.at(share)].sort((a, b) => a - b);
    view.select({ startS, endS });
  });
  element.addEventListener("pointerup", () => {
    if (press && !press.hasMoved) {
      view.select(onClick?.(press.timeS, view.spanS / element.clientWidth) ?? null);
    }
    press = null;
  });
  element.addEventListener("pointercancel", () => (press = null));
  // A plain wheel still scrolls the page. A touchpad's pinch comes as a wheel with Ctrl.
  element.addEventListener("wheel", (event) => {
    const { deltaX, deltaY } = event;
    if (event.ctrlKey || event.metaKey) {
      view.zoom(Math.exp(ZOOM_PER_WHEEL_PX * deltaY), shareOf(event));
    } else if (Math.abs(deltaX) > Math.abs(deltaY)) {
      view.pan((deltaX * view.spanS) / element.clientWidth);
    } else return;
    event.preventDefault();
  });
}

export function onKey(view, event) {
  const action = {
    ArrowLeft: () => view.pan(-view.spanS / 5),
    ArrowRight: () => view.pan(view.spanS / 5),
    "+": () => view.zoom(1 / 2),
    "=": () => view.zoom(1 / 2),
    "-": () => view.zoom(2),
    Escape: () => view.select(null),
  }[event.key];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
}

/** 75.25 s is "1:15.25" with two digits. Minutes go on past 59, so that it can be typed back. */
export function clockTime(seconds, digits = 0) {
  const rounded = Number(Math.max(seconds, 0).toFixed(digits));
  const rest = (rounded % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  return `${Math.floor(rounded / 60)}:${rest}`;
}

/** Undo `clockTime`; NaN if the text is no time. */
export function secondsIn(text) {
  if (!/^(\d+:){0,2}\d+([.,]\d+)?$/.test(text.trim())) return NaN;
  const parts = text.replace(",", ".").split(":");
  return parts.reduce((seconds, part) => 60 * seconds + Number(part), 0);
}

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}
