// When something came onto the screen.

const nextFrame = () => new Promise((resolve) => requestAnimationFrame((ms) => resolve(ms / 1000)));

/** What is put in during one frame is on the screen at the start of the next: that is its onset. */
export async function onsetOf(put) {
  await nextFrame();
  put();
  return nextFrame();
}

/** The cross lasts an uneven time, so that the brain cannot fall into step with the pictures. */
export const fixationS = () => 0.8 + 0.4 * Math.random();

export const sleep = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
