// The balloon task of Correia (2021, 4.2). Its odds never depend on the player's state.

export const ROUNDS = 3;
export const MOST_PUMPS = 16;
// The first pumps are safe, so that no round is over before it has begun.
const SAFE_PUMPS = 4;
const WINS_NEEDED = 2;

const between = (least, most) => least + Math.floor(Math.random() * (most - least + 1));

/** One balloon each. The robot grows a little bolder with each level, up to a point. */
export class Round {
  pumps = 0;
  #popsAt = between(SAFE_PUMPS + 1, MOST_PUMPS);

  constructor(level) {
    this.robotPumps = between(3, Math.min(6 + level, 11));
  }

  get popped() {
    return this.pumps >= this.#popsAt;
  }

  /** A tie goes to the player. */
  get won() {
    return !this.popped && this.pumps >= this.robotPumps;
  }
}

/** "win", "loss", or null while the match is open. `results` has a boolean for each round. */
export function outcome(results) {
  const wins = results.filter(Boolean).length;
  if (wins >= WINS_NEEDED) return "win";
  return results.length - wins > ROUNDS - WINS_NEEDED ? "loss" : null;
}
