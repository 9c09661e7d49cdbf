// What a calibration shows, and in what order.

import { ApiError, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { DRAWN_LABELS, drawnFace } from "./faces.js";

/** A set of stimuli has `labels`, and `load(label)`, which resolves to an element ready to show. */
export const DRAWN_FACES = { labels: DRAWN_LABELS, load: async (label) => drawnFace(label) };

/** `sets` come from the service. Each of a label's pictures is shown before any is shown again. */
export function clinicPictures(sets) {
  const decks = new Map(sets.map(({ label, files }) => [label, endlessly(files)]));
  const load = async (label) => {
    const name = decks.get(label).next().value;
    const image = h("img", { src: pictureUrl(label, name), alt: "" });
    await image.decode().catch(() => {
      throw new ApiError(`The picture ${label}/${name} cannot be shown. Remove it, and continue.`);
    });
    return image;
  };
  return { labels: [...decks.keys()], load };
}

export function pictureUrl(label, name) {
  return path`v1/pictures/${label}/${name}`;
}

/** Shuffled blocks that hold each label once, so that tiredness falls on all of them alike. */
export function trialOrder(nWanted, nShown) {
  const blocks = Array.from({ length: nWanted }, (_, block) => {
    return shuffled([...nShown.keys()].filter((label) => nShown.get(label) <= block));
  });
  return blocks.flat();
}

function* endlessly(items) {
  while (true) yield* shuffled(items);
}

function shuffled(items) {
  const keyed = items.map((item) => [Math.random(), item]);
  return keyed.sort(([a], [b]) => a - b).map(([, item]) => item);
}
