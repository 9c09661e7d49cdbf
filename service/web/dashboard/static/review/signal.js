// A raw signal's lane. Each stretch that is fetched is painted once, so panning only moves a picture.

import { api, ApiError, withQuery } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { capitalised, kindName } from "../lib/format.js";
import { lane } from "./lane.js";

// How much is fetched to each side of the view, as a share of it.
const MARGIN = 0.5;
const MOST_BINS = 8192;
// A picture is fetched again once it would be stretched or squeezed by more than this.
const MOST_STRETCH = 1.15;
const RETRY_MS = 2000;
// So that a still wrist, or a steady value, does not look wild.
const LEAST_SPANS = { acc: 0.4, eda: 0.1, temp: 0.4, spo2: 4, hr: 16, ibi: 80 };
const COLOURS = { eeg: "brain", ppg: "heart", ecg: "heart", eda: "skin", resp: "breath" };

export function signalLane(scope, review, url, signal) {
  const { view } = review;
  const nChannels = signal.channels.length;
  const rowPx = nChannels === 1 ? 80 : nChannels <= 8 ? 40 : 22;
  const caption = h("span");
  let whole = null;
  let near = null;
  let failure = "";
  let isLoading = false;
  let nLoads = 0;

  const load = async (surface) => {
    const startS = Math.max(view.startS - MARGIN * view.spanS, 0);
    const endS = Math.min(view.endS + MARGIN * view.spanS, view.durationS);
    const wanted = Math.ceil((surface.width * (endS - startS)) / view.spanS);
    const bins = Math.min(wanted, MOST_BINS);
    const query = { start_s: startS, end_s: endS, bins };
    const pxPerS = surface.width / view.spanS;
    try {
      const rows = new Float32Array(await api.bytes(withQuery(url, query)));
      near = new Picture(rows, signal, { startS, endS, bins, rowPx, pxPerS });
      if (endS - startS >= view.durationS) whole = near;
      caption.textContent = `${near.rowSpan} ${signal.unit || "units"} a row`;
      failure = "";
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      failure = capitalised(error.message);
      setTimeout(() => ((isLoading = false), nLoads++), RETRY_MS);
    }
    isLoading = !!failure;
    nLoads += 1;
  };

  const draw = (context, x, surface) => {
    const colour = surface.colour(COLOURS[signal.kind] ?? "muted");
    if (near && !near.covers(view.startS, view.endS)) {
      whole?.draw(context, x, colour);
      context.clearRect(x(near.startS), 0, x(near.endS) - x(near.startS), surface.height);
    }
    near?.draw(context, x, colour);
    context.fillStyle = surface.colour("bad");
    context.fillText(failure, 8, 16);
    if (!isLoading && !near?.suits(view, surface.width)) {
      isLoading = true;
      load(surface);
    }
  };

  const names =
    nChannels > 1 &&
    h(
      "ul",
      signal.channels.map((name) => h("li.clipped", name)),
    );
  const heightPx = rowPx * nChannels;
  const label = kindName(signal.kind);
  return lane(scope, review, { label, caption, names, heightPx, draw, version: () => nLoads });
}

/** One stretch. A row of `rows` is a time, each channel's lowest value, and each one's highest. */
class Picture {
  #canvas = null;
  #colour = "";

  constructor(rows, { kind, channels, gap_s }, place) {
    Object.assign(this, place, { rows, nChannels: channels.length });
    this.stride = 1 + 2 * this.nChannels;
    this.binS = (this.endS - this.startS) / this.bins;
    this.gapS = gap_s + 2 * this.binS;
    this.levels = channels.map((_, channel) => this.#level(channel));
    // Channels share one scale, so that a noisy one stands out.
    const spans = this.levels.map(({ span }) => span).filter((span) => span > 0);
    this.rowSpan = roundedUp(
      1.15 * Math.max(quantile(spans, 0.5) ?? 0, LEAST_SPANS[kind] ?? 0) || 1,
    );
  }

  covers(startS, endS) {
    return this.startS <= startS + 1e-6 && endS <= this.endS + 1e-6;
  }

  /** Whether it is sharp, and reaches far enough to each side that panning meets no edge. */
  suits(view, widthPx) {
    const stretch = widthPx / view.spanS / this.pxPerS;
    const aheadS = (MARGIN * view.spanS) / 3;
    return (
      Math.max(stretch, 1 / stretch) <= MOST_STRETCH &&
      this.covers(Math.max(view.startS - aheadS, 0), Math.min(view.endS + aheadS, view.durationS))
    );
  }

  draw(context, x, colour) {
    if (colour !== this.#colour) this.#paint((this.#colour = colour));
    const [left, widthPx] = [x(this.startS), x(this.endS) - x(this.startS)];
    // At its own size and on whole pixels, it is copied and not resampled.
    const shownPx = Math.abs(widthPx - this.bins) <= 1 ? this.bins : widthPx;
    context.drawImage(this.#canvas, Math.round(left), 0, shownPx, this.rowPx * this.nChannels);
  }

  /** Return a channel's middle and height, leaving out its few wildest moments. */
  #level(channel) {
    const column = (offset) => {
      const values = [];
      const step = this.stride * Math.ceil(this.rows.length / this.stride / 400);
      for (let at = offset; at < this.rows.length; at += step) values.push(this.rows[at]);
      return values.filter(Number.isFinite);
    };
    const low = quantile(column(1 + channel), 0.02);
    const high = quantile(column(1 + this.nChannels + channel), 0.98);
    return { middle: (low + high) / 2, span: high - low };
  }

  #paint(colour) {
    const size = [this.bins, this.rowPx * this.nChannels];
    const [width, height] = size.map((px) => Math.round(px * devicePixelRatio));
    this.#canvas = Object.assign(document.createElement("canvas"), { width, height });
    const context = this.#canvas.getContext("2d");
    const image = context.createImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer);
    for (let channel = 0; channel < this.nChannels; channel++) {
      this.#trace(channel, width, height / this.nChannels, (x, top, bottom) => {
        const last = Math.min(Math.round(bottom + 0.3 * devicePixelRatio), height - 1);
        for (let y = Math.max(Math.round(top), 0); y <= last; y++) pixels[y * width + x] = ~0;
      });
    }
    context.putImageData(image, 0, 0);
    Object.assign(context, { globalCompositeOperation: "source-in", fillStyle: colour });
    context.fillRect(0, 0, width, height);
  }

  /** Call `fill(x, top, bottom)` for each column: as a path, a cap would take a second to stroke. */
  #trace(channel, width, rowPx, fill) {
    const { rows, stride, nChannels } = this;
    const { middle } = this.levels[channel];
    // A trace may reach into the rows beside its own, and no further.
    const yOf = (value) =>
      rowPx * (channel + 0.5 - Math.min(Math.max((value - middle) / this.rowSpan, -1), 1));
    let [lastS, lastX, lastTop, lastBottom] = [-Infinity, 0, 0, 0];
    for (let at = 0; at < rows.length; at += stride) {
      const top = yOf(rows[at + 1 + nChannels + channel]);
      const bottom = yOf(rows[at + 1 + channel]);
      if (Number.isNaN(top + bottom)) continue;
      const x = Math.min(Math.floor((rows[at] / this.binS) * (width / this.bins)), width - 1);
      if (rows[at] - lastS > this.gapS) [lastX, lastTop, lastBottom] = [x - 1, top, bottom];
      const nSteps = Math.max(x - lastX, 1);
      const [topStep, bottomStep] = [(top - lastTop) / nSteps, (bottom - lastBottom) / nSteps];
      for (let left = nSteps - 1; left >= 0; left--) {
        const nextTop = top - left * topStep;
        const nextBottom = bottom - left * bottomStep;
        fill(x - left, Math.min(nextTop, lastBottom), Math.max(nextBottom, lastTop));
        lastTop = nextTop;
        lastBottom = nextBottom;
      }
      lastS = rows[at];
      lastX = x;
    }
  }
}

function quantile(values, share) {
  return Float64Array.from(values).sort()[Math.round(share * (values.length - 1))];
}

/** To 1, 2 or 5 times a power of ten, so that the scale seldom changes as the view moves. */
function roundedUp(span) {
  const decade = 10 ** Math.floor(Math.log10(span));
  const multiple = [1, 2, 5].find((each) => each * decade >= span) ?? 10;
  return Number((multiple * decade).toPrecision(1));
}
