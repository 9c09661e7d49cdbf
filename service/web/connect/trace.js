// The last seconds of the pulse wave, as the camera sees it.

const SHOWN_S = 5;
// The level that is taken away follows the wave this slowly, and the line that is drawn this fast.
const [LEVEL_S, LINE_S] = [0.6, 0.04];

export class Trace {
  #canvas;
  #points = [];

  constructor(canvas) {
    this.#canvas = canvas;
  }

  add(t, value) {
    const last = this.#points.at(-1) ?? { t, level: value, line: value };
    const follow = (from, lagS) => value + (from - value) * Math.exp(-Math.abs(t - last.t) / lagS);
    this.#points = this.#points.filter((point) => point.t > t - SHOWN_S);
    this.#points.push({ t, level: follow(last.level, LEVEL_S), line: follow(last.line, LINE_S) });
    if (!document.hidden) this.#draw(t);
  }

  clear() {
    this.#points = [];
    this.#draw(0);
  }

  #draw(nowS) {
    const canvas = this.#canvas;
    const width = (canvas.width = canvas.clientWidth * devicePixelRatio);
    const height = (canvas.height = canvas.clientHeight * devicePixelRatio);
    const heights = this.#points.map(({ line, level }) => line - level);
    // Never enlarged past a tenth of a level of brightness, or noise would fill the picture.
    const reach = 1.1 * Math.max(0.1, ...heights.map(Math.abs));
    const context = canvas.getContext("2d");
    context.strokeStyle = getComputedStyle(canvas).color;
    context.lineWidth = 2 * devicePixelRatio;
    context.lineJoin = "round";
    this.#points.forEach(({ t }, index) => {
      const y = (height / 2) * (1 - heights[index] / reach);
      context.lineTo(width * (1 - (nowS - t) / SHOWN_S), y);
    });
    context.stroke();
  }
}
