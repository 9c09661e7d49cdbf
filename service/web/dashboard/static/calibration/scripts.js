// What happens in one trial: a picture to be named, or a round to be rated.

import { ApiError } from "../lib/api.js";
import { nowS } from "../lib/clock.js";
import { h } from "../lib/dom.js";
import { fixationS } from "../lib/onset.js";
import { drawnFace, wordFor } from "./faces.js";
import { pictureUrl } from "./pictures.js";

const PICTURE_S = 2;
/** Long enough for one whole window of the body's features. */
export const ROUND_S = 32;

// What brings each feeling on, gently. The label is the person's own rating, whatever was asked.
const PROMPTS = {
  unpleasant: "Think of something small that you do not like, such as a chore or a food.",
  pleasant: "Think of something that you love, such as a place, a person or a game.",
  calm: "Rest, and let your thoughts wander.",
  aroused: "In your head, count backwards as fast as you can. Start from a big number.",
};
const SCALES = {
  valence: ["Bad", "A bit bad", "In between", "A bit good", "Good"],
  arousal: ["Very calm", "Calm", "In between", "Wound up", "Very wound up"],
};

export function scriptFor(task) {
  return task.shows in SCALES ? ratedRounds(task) : namedPictures(task);
}

function namedPictures({ labels, shows }) {
  const play = async (stage, trial) => {
    const cross = stage.present(h(".fixation"), ["fixation:on"], fixationS());
    const [picture] = await Promise.all([load(trial), cross]);
    const markers = [`picture:${trial.picture}`, trial.label];
    await stage.present(h(".picture", picture), markers, PICTURE_S);
    const words = shows === "faces" ? labels.map(wordFor) : labels;
    const answer = labels[await stage.choose("What did the picture show?", words)];
    await stage.mark(`answer:${answer}`, nowS());
  };
  const opening = "Keep still, and look at the cross. After each picture, say what it showed.";
  return { opening, play };
}

async function load({ label, identity, url_path }) {
  if (!url_path.length) return drawnFace(label, identity);
  const image = h("img", { src: pictureUrl(...url_path), alt: "" });
  await image.decode().catch(() => {
    throw new ApiError(`The picture ${url_path.join("/")} cannot be shown. Remove it, and continue.`);
  });
  return image;
}

function ratedRounds({ labels: [low, high], shows }) {
  const play = async (stage, { label }) => {
    await stage.choose(PROMPTS[label], ["Ready"]);
    const timer = h(".round-timer", { style: `--round: ${ROUND_S}s` });
    const startS = await stage.present([h("h2", PROMPTS[label]), timer], [], ROUND_S);
    const endS = nowS();
    const place = await stage.choose("How did you feel?", SCALES[shows]);
    // A round that was felt as in between belongs to neither class.
    if (place !== 2) {
      await stage.mark(`span:${place < 2 ? low : high}`, startS);
      await stage.mark("span:", endS);
    }
    await stage.mark(`rating:${shows}=${1 + 2 * place}`, endS);
  };
  const opening = "Sit still. Each round gives you something to think of, and then asks how you felt.";
  return { opening, play };
}
