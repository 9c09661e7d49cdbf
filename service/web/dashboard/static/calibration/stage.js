// What the person sees in a calibration: a cross, a picture, and a question, again and again.

import { api, ApiError } from "../lib/api.js";
import { nowS } from "../lib/clock.js";
import { fill, h } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";
import { button } from "../ui/controls.js";
import { bar } from "../ui/parts.js";

const PICTURE_S = 2;
// The cross lasts an uneven time, so that the brain cannot fall into step with the pictures.
const FIXATION_S = [0.8, 1.2];

const nextFrame = () => new Promise((resolve) => requestAnimationFrame((ms) => resolve(ms / 1000)));

export class Stage {
  #scope;
  #person;
  #clock;
  #stimuli;
  #centre = h(".stage-centre", { tabindex: -1, autofocus: true });
  #progress = h(".stage-progress");
  #ended;

  constructor(scope, person, clock, stimuli) {
    this.#scope = scope.child();
    this.#person = person;
    this.#clock = clock;
    this.#stimuli = stimuli;
    this.#ended = new Promise((resolve) => this.#scope.onClose(resolve));
  }

  /** Show a trial for each label. Resolves to whether all were shown: the person may pause. */
  async run(labels) {
    this.#open();
    try {
      await this.#choose(
        "Keep still, and look at the cross. After each picture, say what it showed.",
        ["Begin"],
      );
      for (const [index, label] of labels.entries()) {
        if (this.#scope.closed) return false;
        fill(
          this.#progress,
          h("span", `${index + 1} of ${labels.length}`),
          bar(index / labels.length),
        );
        await this.#trial(label);
      }
      return !this.#scope.closed;
    } finally {
      this.#scope.close();
    }
  }

  #open() {
    const close = () => this.#scope.close();
    const foot = h("footer", this.#progress, button("Pause", close));
    const dialog = h(
      "dialog.stage",
      { "aria-label": "Calibration", onclose: close },
      this.#centre,
      foot,
    );
    document.body.append(dialog);
    dialog.showModal();
    this.#scope.onClose(() => dialog.remove());
  }

  async #trial(label) {
    const fixationS = FIXATION_S[0] + Math.random() * (FIXATION_S[1] - FIXATION_S[0]);
    const [picture] = await Promise.all([
      this.#stimuli.load(label),
      this.#present(h(".fixation"), "fixation:on", fixationS),
    ]);
    await this.#present(h(".picture", picture), label, PICTURE_S);
    const answer = await this.#choose("What did the picture show?", this.#stimuli.labels);
    await this.#mark(`answer:${answer}`, nowS());
  }

  /** What is put in during one frame is on the screen at the start of the next: that is its onset. */
  async #present(element, marker, lengthS) {
    await nextFrame();
    fill(this.#centre, element).focus();
    const onsetS = await nextFrame();
    const shown = new Promise((resolve) => setTimeout(resolve, 1000 * (onsetS + lengthS - nowS())));
    await Promise.all([this.#mark(marker, onsetS), Promise.race([shown, this.#ended])]);
  }

  /** Resolves to the choice that is clicked, or whose number is typed. */
  async #choose(question, choices) {
    const asking = this.#scope.child();
    const chosen = new Promise((resolve) => {
      const key = (index) => index < 9 && h("kbd", { "aria-hidden": "true" }, index + 1);
      const option = (choice, index) =>
        button([key(index), capitalised(choice)], () => resolve(choice));
      fill(this.#centre, h("h2", question), h(".answers", choices.map(option))).focus();
      asking.listen(
        document,
        "keydown",
        ({ key }) => choices[key - 1] && resolve(choices[key - 1]),
      );
    });
    return Promise.race([chosen, this.#ended]).finally(() => asking.close());
  }

  async #mark(label, browserS) {
    if (this.#scope.closed) return;
    if (!this.#clock.isKnown)
      throw new ApiError("The link to Insula broke. Continue when it is back.");
    await api.post(`${this.#person.url}/markers`, { label, t: this.#clock.at(browserS) });
  }
}
