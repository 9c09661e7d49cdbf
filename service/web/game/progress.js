// What a player has earned. It lasts through a reload, for as long as the tab is open.

const FRESH = { level: 1, stars: 0, isOwedPrize: false };

export class Progress {
  #key;

  constructor(participant) {
    this.#key = `insula.game.${participant}`;
    Object.assign(this, FRESH, unlessBlocked(() => JSON.parse(sessionStorage.getItem(this.#key))));
  }

  update(changes) {
    Object.assign(this, changes);
    unlessBlocked(() => sessionStorage.setItem(this.#key, JSON.stringify(this)));
  }
}

/** A browser may refuse storage, and the game is then played without. */
function unlessBlocked(action) {
  try {
    return action();
  } catch {
    return null;
  }
}
