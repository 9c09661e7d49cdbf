// Keeps a scene on the canvas, and lets it change only slowly.

import { lake } from "./lake.js";
import { meadow } from "./meadow.js";

const SCENES = { meadow, lake };
// The picture is whole after this share of the feedback's time in the zone.
const WHOLE_AT = 0.85;
// Time constants. They are long enough that no signal can make the picture flicker.
const GROWTH_S = 1.2;
const GLOW_S = 1.5;
const FRAME_S = 1 / 30;
// More pixels than this cost a tablet its smoothness, and soft shapes gain nothing from them.
const MOST_PIXELS = 2.5e6;

const isStill = matchMedia("(prefers-reduced-motion: reduce)");

/**
 * A scene is `{ label, backdrop(context, size), draw(context, size, moment) }`. Its size is 100 high
 * and `size` wide. A moment has `growth` and `glow` from 0 to 1, `timeS`, and `isStill`.
 */
export class Picture {
  growth = 0;
  glow = 0;
  #canvas;
  #scene;
  #backdrop = null;
  #drawnAtS = -Infinity;
  #drawn = "";

  constructor(canvas) {
    this.#canvas = canvas;
    new ResizeObserver(() => (this.#backdrop = null)).observe(canvas);
  }

  choose(name) {
    [this.#scene, this.#backdrop] = [SCENES[name], null];
    this.#canvas.ariaLabel = this.#scene.label;
  }

  /** `share` is how much of the protocol's feedback has been spent in the zone. */
  update(nowS, share, isEarning) {
    const stepS = nowS - this.#drawnAtS;
    if (stepS < 0.9 * FRAME_S && this.#backdrop) return;
    this.#drawnAtS = nowS;
    const towards = Math.min(share / WHOLE_AT, 1) - this.growth;
    this.growth += towards * -Math.expm1(-stepS / GROWTH_S);
    this.glow += (isEarning - this.glow) * -Math.expm1(-Math.min(stepS, 0.2) / GLOW_S);
    const moment = {
      growth: Number(this.growth.toFixed(4)),
      glow: Number(this.glow.toFixed(2)),
      timeS: isStill.matches ? 0 : nowS,
      // For a new run the picture fades. To see it grow backwards would look like a loss.
      isStill: isStill.matches || towards < -1e-3,
    };
    if (this.#backdrop && JSON.stringify(moment) === this.#drawn) return;
    this.#drawn = JSON.stringify(moment);
    this.#draw(moment);
  }

  #draw(moment) {
    const canvas = this.#canvas;
    if (!canvas.clientHeight) return;
    this.#backdrop ??= this.#newBackdrop();
    const context = canvas.getContext("2d");
    context.resetTransform();
    context.drawImage(this.#backdrop, 0, 0);
    this.#scene.draw(context, scaled(context), moment);
  }

  #newBackdrop() {
    const { clientWidth, clientHeight } = this.#canvas;
    const ratio = Math.min(devicePixelRatio, Math.sqrt(MOST_PIXELS / (clientWidth * clientHeight)));
    const pixels = {
      width: Math.round(ratio * clientWidth),
      height: Math.round(ratio * clientHeight),
    };
    Object.assign(this.#canvas, pixels);
    const backdrop = Object.assign(document.createElement("canvas"), pixels);
    const context = backdrop.getContext("2d");
    this.#scene.backdrop(context, scaled(context));
    return backdrop;
  }
}

/** Make the canvas 100 units high, and return its width. */
function scaled(context) {
  const { width, height } = context.canvas;
  context.scale(height / 100, height / 100);
  return (100 * width) / height;
}
