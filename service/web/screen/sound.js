// A quiet chord that swells in the zone, and one soft note when a part ends. Off until asked for.

const CHORD_HZ = [196, 293.66, 392, 493.88];
const CHIME_HZ = 587.33;
const LOUDEST = 0.025;

export class Sound {
  #audio = null;
  #chord;
  #level = 0;

  /** Return whether it is now on. */
  toggle() {
    if (this.#audio) {
      this.#audio.close();
      this.#audio = null;
      return false;
    }
    this.#audio = new AudioContext();
    this.#chord = this.#voice(CHORD_HZ).gain;
    this.#level = 0;
    this.chime();
    return true;
  }

  /** `level` is from 0 to 1. */
  follow(level) {
    if (!this.#audio || Math.abs(level - this.#level) < 0.02) return;
    this.#level = level < 0.03 ? 0 : level;
    this.#chord.setTargetAtTime(LOUDEST * this.#level, this.#audio.currentTime, 0.4);
  }

  chime() {
    if (!this.#audio) return;
    const atS = this.#audio.currentTime;
    const { gain } = this.#voice([CHIME_HZ], atS + 5);
    gain.setTargetAtTime(2 * LOUDEST, atS, 0.08);
    gain.setTargetAtTime(0, atS + 0.35, 0.6);
  }

  #voice(tonesHz, untilS) {
    const volume = new GainNode(this.#audio, { gain: 0 });
    volume.connect(this.#audio.destination);
    for (const frequency of tonesHz) {
      const tone = new OscillatorNode(this.#audio, { frequency });
      tone.connect(volume);
      tone.start();
      if (untilS) tone.stop(untilS);
    }
    return volume;
  }
}
