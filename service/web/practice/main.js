// Practice: a cross, a face, a question, and what the face showed. The person sets the pace.

import { DRAWN_LABELS, drawnFace, wordFor } from "../static/calibration/faces.js";
import { nowS } from "../static/lib/clock.js";
import { byId, h } from "../static/lib/dom.js";
import { capitalised } from "../static/lib/format.js";
import { fixationS, onsetOf, sleep } from "../static/lib/onset.js";
import { ApiError } from "../static/lib/request.js";
import { clock, endRound, post, probeClock } from "./link.js";
import { choose, SETTLING_MS, show, showPoints, showSteps } from "./view.js";
import { feedback, interruption } from "./words.js";

const FACES_IN_ROUND = 20;
const QUESTION = "How did that person feel?";
// In a protocol's block, the person's screen has the Stop button, and the block's time is the end.
const IS_IN_BLOCK = window.parent !== window;

const stopButton = byId("stop");
/** Aborted when the person stops. */
let round = null;

/** A round that has been stopped goes no further, whatever it was waiting for. */
async function unlessStopped(signal, promise) {
  const result = await promise;
  signal.throwIfAborted();
  return result;
}

async function trial(signal) {
  const wait = (promise) => unlessStopped(signal, promise);
  show(h(".cross"));
  const [face] = await wait(Promise.all([post("trials"), probeClock(), sleep(fixationS())]));
  showPoints(face.points);
  const drawn = (strength) => drawnFace(face.label, face.identity, strength);
  const picture = drawn(face.strength);
  const onsetS = await wait(onsetOf(() => signal.aborted || show(picture)));
  const marked = post(`trials/${face.id}/shown`, { t: clock.at(onsetS) });
  await wait(Promise.all([marked, sleep(onsetS + face.shown_s - nowS())]));

  const ask = async (settlingMs, ...view) => {
    show(...view);
    const askedS = nowS();
    const answer = face.choices[await wait(choose(face.choices.map(wordFor).map(capitalised), settlingMs))];
    const reply = { answer, answer_s: nowS() - askedS };
    return [answer, await wait(post(`trials/${face.id}/answer`, reply))];
  };
  let [answer, outcome] = await ask(0, null, QUESTION);
  if (outcome.second_look) {
    const why = "Your brain may have noticed something. Take your time.";
    [answer, outcome] = await ask(SETTLING_MS, picture, "Let’s look at this one again.", why);
  }
  showPoints(outcome.points);
  show(drawn(1), ...feedback(face.label, answer, outcome));
}

async function play(signal) {
  for (let nDone = 0; IS_IN_BLOCK || nDone < FACES_IN_ROUND; ) {
    if (!IS_IN_BLOCK) showSteps(nDone, FACES_IN_ROUND);
    try {
      await trial(signal);
      if (!IS_IN_BLOCK) showSteps(++nDone, FACES_IN_ROUND);
      await unlessStopped(signal, choose(["Next"]));
    } catch (error) {
      signal.throwIfAborted();
      if (!(error instanceof ApiError)) throw error;
      clock.reset(); // The service may have restarted.
      show(null, ...interruption(error));
      await unlessStopped(signal, choose(["Go on"]));
    }
  }
}

function examples() {
  const example = (label, n) =>
    h("li", drawnFace(label, 5 * n + 1), capitalised(wordFor(label)));
  return h("ul.examples", DRAWN_LABELS.map(example));
}

async function offer(verb, ...words) {
  show(examples(), ...words);
  await choose([verb], 0);
  const { signal } = (round = new AbortController());
  stopButton.hidden = IS_IN_BLOCK;
  try {
    await play(signal);
    finish("All done. Thank you!");
  } catch (error) {
    if (!signal.aborted) throw error;
  }
}

function finish(words) {
  if (!round) return;
  round.abort();
  round = null;
  endRound();
  stopButton.hidden = true;
  offer("Play again", words, "Your points are kept.");
}

function stop() {
  if (IS_IN_BLOCK) window.parent.dispatchEvent(new KeyboardEvent("keydown", { key: "Escape" }));
  finish("Stopped. That is fine.");
}

stopButton.onclick = stop;
addEventListener("keydown", ({ key }) => key === "Escape" && stop());
addEventListener("pagehide", () => round && endRound());
offer(
  "Start",
  "Faces",
  "First a cross, then a face. Keep still and look. Then choose how the person feels.",
  "Every try earns a point. You can stop whenever you like.",
);
