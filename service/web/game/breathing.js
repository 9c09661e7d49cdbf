// Offers paced breathing at an overload alert, and leads it if the player accepts.

import { Breath } from "../static/lib/breath.js";
import { byId, setText } from "../static/lib/dom.js";
import { focusPlay } from "./play.js";

// Used unless the service's pacer is running, in which case the game breathes with that.
const BREATHS_PER_MIN = 6;

export function offerBreathing(insula) {
  const [offer, dialog] = [byId("offer"), byId("breathing")];
  const breath = new Breath();
  let wasOverloaded = false;
  let startedAt = 0;

  const withdraw = () => {
    const hadFocus = offer.contains(document.activeElement);
    offer.hidden = true;
    if (hadFocus) focusPlay();
  };

  insula.on("state", ({ overload }) => {
    if (!overload) withdraw();
    else if (!wasOverloaded && !dialog.open) {
      offer.hidden = false;
      insula.mark("game:offer");
    }
    wasOverloaded = overload;
  });

  byId("decline").onclick = withdraw;
  byId("accept").onclick = () => {
    offer.hidden = true;
    startedAt = performance.now();
    dialog.showModal();
    insula.mark("game:breathe");
    lead();
  };
  dialog.onclose = () => {
    insula.mark("game:resume");
    focusPlay();
  };

  function lead() {
    const phase = insula.state.pacer_per_min
      ? breath.followState(insula.state, insula.now())
      : (((performance.now() - startedAt) / 6e4) * BREATHS_PER_MIN) % 1;
    setText(byId("breath"), phase < 0.5 ? "Breathe in…" : "Breathe out…");
    byId("orb").style.setProperty("--breath", (1 - Math.cos(2 * Math.PI * phase)) / 2);
    if (dialog.open) requestAnimationFrame(lead);
  }
}
