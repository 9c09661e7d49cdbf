// The whole screen, turned to the person: it shows the trials that the service hands out.

import { api, ApiError } from "../lib/api.js";
import { nowS } from "../lib/clock.js";
import { fill, h } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";
import { onsetOf, sleep } from "../lib/onset.js";
import { button } from "../ui/controls.js";
import { bar } from "../ui/parts.js";

const HOLD_MS = 2000;
const ASK_AGAIN_S = 1;

export class Stage {
  #scope;
  #person;
  #clock;
  #url;
  #centre = h(".stage-centre", { tabindex: -1, autofocus: true });
  #progress = h(".stage-progress");
  #ended;

  constructor(scope, person, clock) {
    this.#scope = scope.child();
    this.#person = person;
    this.#clock = clock;
    this.#url = `${person.url}/calibration/screens/${crypto.getRandomValues(new Uint32Array(1))}`;
    this.#ended = new Promise((resolve) => this.#scope.onClose(resolve));
  }

  /**
   * A script has an `opening` sentence, and `play(stage, trial)`.
   * Resolves to whether all the trials were shown: the person may pause.
   */
  async run(script) {
    try {
      await api.put(this.#url);
      this.#open();
      await this.choose(script.opening, ["Begin"]);
      while (!this.#scope.closed) {
        const { trial, wait } = await this.#next();
        if (wait) await this.#rest(wait);
        else if (trial) await script.play(this, trial);
        else return !this.#scope.closed;
      }
      return false;
    } finally {
      this.#scope.close();
      await api.delete(this.#url).catch(() => {});
    }
  }

  /** Show something for a while, with markers at its onset. Resolves to the onset. */
  async present(element, markers, lengthS) {
    const onsetS = await onsetOf(() => fill(this.#centre, element).focus());
    const shown = Promise.race([sleep(onsetS + lengthS - nowS()), this.#ended]);
    for (const marker of markers) await this.mark(marker, onsetS);
    await shown;
    return onsetS;
  }

  /** Resolves to the place of the choice that is clicked, or whose number is typed. */
  async choose(question, choices) {
    const asking = this.#scope.child();
    const chosen = new Promise((resolve) => {
      const key = (index) => index < 9 && h("kbd", { "aria-hidden": "true" }, index + 1);
      const option = (choice, index) => button([key(index), capitalised(choice)], () => resolve(index));
      fill(this.#centre, h("h2", question), h(".answers", choices.map(option))).focus();
      asking.listen(document, "keydown", ({ key }) => choices[key - 1] && resolve(key - 1));
    });
    return Promise.race([chosen, this.#ended]).finally(() => {
      asking.close();
      fill(this.#centre).focus();
    });
  }

  async mark(label, browserS) {
    if (this.#scope.closed) return;
    if (!this.#clock.isKnown)
      throw new ApiError("The link to Insula broke. Continue when it is back.");
    await api.post(`${this.#person.url}/markers`, { label, t: this.#clock.at(browserS) });
  }

  #open() {
    const close = () => this.#scope.close();
    const foot = h("footer", this.#progress, button("Pause", close));
    const attributes = { "aria-label": "Calibration", onclose: close };
    const dialog = h("dialog.stage", attributes, this.#centre, foot);
    document.body.append(dialog);
    dialog.showModal();
    this.#scope.onClose(() => dialog.remove());
    // Whatever has gone wrong, the next trial's request will say.
    this.#scope.every(HOLD_MS, () => api.put(this.#url).catch(() => {}));
  }

  async #next() {
    const step = await api.post(`${this.#url}/next`);
    const { done, total } = step;
    fill(this.#progress, h("span", `${Math.min(done + 1, total)} of ${total}`), bar(done / total));
    return step;
  }

  /** Nothing is shown that could not be learnt, and nothing starts again without warning. */
  async #rest(cause) {
    while (cause && !this.#scope.closed) {
      fill(this.#centre, h("h2", "A short break"), h("p", `${capitalised(cause)}.`));
      await Promise.race([sleep(ASK_AGAIN_S), this.#ended]);
      if (!this.#scope.closed) cause = (await this.#next()).wait;
    }
    await this.choose("Ready to go on?", ["Go on"]);
  }
}
