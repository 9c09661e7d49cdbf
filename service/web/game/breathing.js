// Offers paced breathing at an overload alert, and leads it if the player accepts.

import { byId } from "./dom.js";

// Used unless the service's pacer is running, in which case the game breathes with that.
const BREATHS_PER_MIN = 6;

export function offerBreathing(insula) {
  const [offer, dialog] = [byId("offer"), byId("breathing")];
  let wasOffered = false;
  let startedAt = 0;

  insula.on("state", ({ alert }) => {
    if (alert === "overload" && !wasOffered && !dialog.open) {
      wasOffered = true;
      offer.hidden = false;
      insula.mark("game:offer");
    } else if (alert === "") {
      wasOffered = false;
      offer.hidden = true;
    }
  });

  byId("decline").onclick = () => (offer.hidden = true);
  byId("accept").onclick = () => {
    offer.hidden = true;
    startedAt = performance.now();
    dialog.showModal();
    insula.mark("game:breathe");
    lead();
  };
  dialog.onclose = () => insula.mark("game:resume");

  function lead() {
    const phase = pacerPhase(insula) ?? (((performance.now() - startedAt) / 6e4) * BREATHS_PER_MIN) % 1;
    const words = phase < 0.5 ? "Breathe in…" : "Breathe out…";
    if (byId("breath").textContent !== words) byId("breath").textContent = words;
    byId("orb").style.setProperty("--breath", (1 - Math.cos(2 * Math.PI * phase)) / 2);
    if (dialog.open) requestAnimationFrame(lead);
  }
}

function pacerPhase(insula) {
  const { pacer_per_min: perMin, pacer_phase: phase, pacer_in_share: share, t } = insula.state;
  if (!perMin) return null;
  const halfS = (60 / perMin) * (phase < 0.5 ? share : 1 - share);
  const breaths = phase + (insula.now() - t) / (2 * halfS);
  return breaths - Math.floor(breaths);
}
