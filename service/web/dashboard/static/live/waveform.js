// The last seconds of one signal, and the steady clock on which it scrolls.

import { nowS } from "../lib/clock.js";
import { Socket } from "../lib/socket.js";

// The trace runs this far behind its slowest recent frame, so that what slides in has been drawn.
const MARGIN_S = 0.3;
const N_ARRIVALS = 16;
// The playhead closes this share of its error each second, and jumps when further off than this.
const CATCH_UP_PER_S = 0.5;
const JUMP_S = 2;

export class Waveform {
  frames = [];
  beats = [];

  #keptS;
  #offsetsS = [];
  #offsetS = 0;
  #movedAtS = 0;

  constructor(keptS) {
    this.#keptS = keptS + 2 * JUMP_S;
  }

  /** The service makes and sends frames only for as long as the scope lasts. */
  listen(scope, person, kind) {
    new Socket(
      scope,
      `${person.url}/waveforms`,
      { kinds: kind },
      {
        onFrame: (frame) => {
          if (frame.type === "waveform") this.#addFrame(frame);
          if (frame.source === kind && frame.t > this.frames[0]?.t) this.beats.push(frame);
        },
      },
    );
  }

  get channels() {
    return this.frames.at(-1)?.channels ?? [];
  }

  /** The signal's time at the right edge of the chart. */
  playhead(atS) {
    const errorS = Math.min(...this.#offsetsS) - MARGIN_S - this.#offsetS;
    const share = Math.min(1, CATCH_UP_PER_S * (atS - this.#movedAtS));
    if (this.#offsetsS.length) this.#offsetS += Math.abs(errorS) > JUMP_S ? errorS : share * errorS;
    this.#movedAtS = atS;
    return atS + this.#offsetS;
  }

  /** The channel that moves least from column to column for its size: the pulse, not the noise. */
  smoothestChannel() {
    if (this.channels.length === 1) return 0;
    const roughness = this.channels.map((_, channel) => {
      const values = this.frames.flatMap((frame) => frame.high[channel]);
      const steps = values.map((value, index) => value - (values[index - 1] ?? value));
      return Math.hypot(...steps) / Math.hypot(...values) || Infinity;
    });
    return roughness.indexOf(Math.min(...roughness));
  }

  #addFrame(frame) {
    const last = this.frames.at(-1);
    if (last && (frame.t < last.t || frame.channels.length !== last.channels.length)) {
      this.frames = [];
      this.beats = [];
    }
    const offsetS = frame.t - nowS();
    const steady = this.#offsetsS.filter((each) => Math.abs(each - offsetS) < JUMP_S);
    this.#offsetsS = [...steady, offsetS].slice(-N_ARRIVALS);
    const isKept = ({ t }) => t > frame.t - this.#keptS;
    this.frames = [...this.frames.filter(isKept), frame];
    this.beats = this.beats.filter(isKept);
  }
}
