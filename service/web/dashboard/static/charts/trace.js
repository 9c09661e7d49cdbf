// A scrolling waveform. It is drawn a few times a second. In between, the compositor slides it,
// which takes no script and stays smooth however busy the page is.

import { nowS } from "../lib/clock.js";
import { h } from "../lib/dom.js";
import { Waveform } from "../live/waveform.js";
import { scale, Surface } from "./canvas.js";

// The canvas overhangs the chart on the right by this much: what is there slides into view.
const OVERHANG_S = 1;
const BEAT_ROW_PX = 12;
// The scale holds still until the signal leaves it, or fills less than this share of it.
const LEAST_FILL = 0.5;
const HEADROOM = 0.12;

/**
 * `kind`, `label`, `colour` and `windowS` say what is drawn. `isTrusted()` says whether in colour.
 * `channelsOf(waveform)` lists the channels, a lane each. `range` fixes a lane's bounds; otherwise
 * they follow the signal, down to `leastSpan`.
 */
export function trace(scope, person, options) {
  const surface = new Surface(scope, options.label);
  surface.canvas.style.width = `${100 * (1 + OVERHANG_S / options.windowS)}%`;
  const element = h(".trace", surface.canvas);
  const waveform = new Waveform(options.windowS);
  const painter = new Painter(surface, waveform, options);
  scope.whileSeen(element, (seen) => {
    waveform.listen(seen, person, options.kind);
    seen.everyTick(() => painter.advance());
  });
  return element;
}

class Painter {
  #surface;
  #waveform;
  #options;
  #range = [Infinity, -Infinity];
  #slide;

  constructor(surface, waveform, options) {
    this.#surface = surface;
    this.#waveform = waveform;
    this.#options = { channelsOf: () => [0], leastSpan: 1e-9, ...options };
  }

  /** Draw the signal as it stands, and set it sliding. */
  advance() {
    const atS = nowS();
    const { width, canvas } = this.#surface;
    if (!width) return;
    const pxPerS = width / (this.#options.windowS + OVERHANG_S);
    const exactPx = (this.#waveform.playhead(atS) - this.#options.windowS) * pxPerS;
    // Starting on a whole pixel, each drawing is the last one shifted, and does not shimmer.
    const leftPx = Math.floor(exactPx);
    this.#draw(leftPx, pxPerS);
    const transform = [0, OVERHANG_S].map((s) => `translateX(${leftPx - exactPx - s * pxPerS}px)`);
    this.#slide?.cancel();
    this.#slide = canvas.animate({ transform }, { duration: 1000 * OVERHANG_S, fill: "both" });
    this.#slide.startTime = 1000 * atS;
  }

  #draw(leftPx, pxPerS) {
    const { frames } = this.#waveform;
    const context = this.#surface.begin();
    if (!frames.length) return;
    const x = (t) => t * pxPerS - leftPx;
    const shown = frames.filter((frame) => x(endOf(frame)) > 0);
    const isTrusted = this.#options.isTrusted();
    const colour = this.#surface.colour(isTrusted ? this.#options.colour : "faint");
    context.strokeStyle = context.fillStyle = colour;
    this.#drawBeats(context, x);
    context.setLineDash(isTrusted ? [] : [2, 4]);
    this.#drawLanes(context, shown, x);
    context.setLineDash([]);
  }

  #drawLanes(context, frames, x) {
    const channels = this.#options.channelsOf(this.#waveform);
    const range = this.#options.range ?? this.#fit(frames, channels[0]);
    const topPx = this.#options.hasBeats ? BEAT_ROW_PX : 0;
    const lanePx = (this.#surface.height - topPx) / channels.length;
    context.lineWidth = channels.length > 1 ? 1 : 2;
    channels.forEach((channel, lane) => {
      const y = scale(range, [topPx + (lane + 1) * lanePx, topPx + lane * lanePx]);
      const bounded = (value) => y(Math.min(Math.max(value, range[0]), range[1]));
      strokeChannel(context, frames, channel, x, bounded);
    });
  }

  /** A dot for each beat whose interval is trusted, and a ring for any other. */
  #drawBeats(context, x) {
    context.lineWidth = 1.2;
    for (const beat of this.#waveform.beats) {
      context.beginPath();
      context.arc(x(beat.t), BEAT_ROW_PX / 2, 3, 0, 2 * Math.PI);
      if (beat.valid) context.fill();
      else context.stroke();
    }
  }

  #fit(frames, channel) {
    const low = Math.min(...frames.map((frame) => Math.min(...frame.low[channel])));
    const high = Math.max(...frames.map((frame) => Math.max(...frame.high[channel])));
    const span = Math.max(high - low, this.#options.leastSpan);
    const [bottom, top] = this.#range;
    if (frames.length && (low < bottom || high > top || span < LEAST_FILL * (top - bottom))) {
      const [middle, reach] = [(low + high) / 2, span * (0.5 + HEADROOM)];
      this.#range = [middle - reach, middle + reach];
    }
    return this.#range;
  }
}

/** One line through each column's extremes, broken where frames do not meet. */
function strokeChannel(context, frames, channel, x, y) {
  let reachedT = -Infinity;
  let last = 0;
  context.beginPath();
  for (const frame of frames) {
    const [lows, highs] = [frame.low[channel], frame.high[channel]];
    if (frame.t - reachedT > 3 * frame.step_s) context.moveTo(x(frame.t), y(lows[0]));
    lows.forEach((low, column) => {
      const [high, t] = [highs[column], frame.t + column * frame.step_s];
      const isRising = last < (low + high) / 2;
      context.lineTo(x(t), y(isRising ? low : high));
      last = isRising ? high : low;
      if (high > low) context.lineTo(x(t + frame.step_s / 2), y(last));
    });
    reachedT = endOf(frame);
  }
  context.stroke();
}

function endOf(frame) {
  return frame.t + frame.low[0].length * frame.step_s;
}
