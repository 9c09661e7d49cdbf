// All that the person is told after an answer. Nothing here says "wrong".

import { wordFor } from "../static/calibration/faces.js";

const CUES = {
  happy: "The corners of the mouth go up, and the cheeks lift.",
  sad: "The corners of the mouth go down, and the eyebrows lift in the middle.",
  angry: "The eyebrows come down in the middle, and the mouth is tight.",
  fear: "The eyes open wide, the eyebrows lift, and the mouth opens.",
};

/** A heading, and lines to go under it. */
export function feedback(label, answer, { decoded, simulated }) {
  const name = wordFor(label);
  const source = simulated ? "simulated brain waves" : "your brain waves";
  return [
    answer === label ? `Yes, this face is ${name}.` : `This face is ${name}.`,
    CUES[label],
    decoded && `From ${source}, the computer guessed “${wordFor(decoded)}”.`,
  ];
}

export function interruption({ status }) {
  if (status === 401 || status === 403) return ["This page needs a new link.", "Please ask for one."];
  return ["A short break", "Press the button when you are ready."];
}
