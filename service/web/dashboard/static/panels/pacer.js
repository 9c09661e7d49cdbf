// The circle that a person breathes with. It follows the service's pacer, as a game's would.

import { Breath } from "../lib/breath.js";
import { h } from "../lib/dom.js";
import { duration } from "../lib/format.js";
import { button } from "../ui/controls.js";
import { panel } from "../ui/parts.js";

const SMALLEST = 0.45;

export function pacerPanel(scope, person, controls) {
  const [circle, word] = [h(".breath"), h("p.cue")];
  const running = () => (person.fresh("pacer")?.per_min ? person.fresh("pacer") : null);
  const breath = new Breath();
  scope.eachFrame((atS) => {
    const pacer = running();
    const phase = pacer ? breath.follow(pacer, person.presentT, atS) : 0;
    const fullness = (1 - Math.cos(2 * Math.PI * phase)) / 2;
    circle.style.transform = `scale(${SMALLEST + (1 - SMALLEST) * fullness})`;
    const cue = !pacer ? "Pacer off" : phase < 0.5 ? "Breathe in" : "Breathe out";
    if (word.textContent !== cue) word.textContent = cue;
  });
  const status = scope.live(() => describe(running()), String, h("p.hint"));
  const stage = h(".pacer", h(".breath-ring", circle, word), status);
  const enlarge =
    document.fullscreenEnabled && button("Full screen", () => stage.requestFullscreen());
  return panel(["Pacer", enlarge], stage, controls);
}

function describe(pacer) {
  if (!pacer) return "Breathe in as the circle grows, and out as it shrinks.";
  const rate = `${pacer.per_min} breaths a minute`;
  if (pacer.mode !== "sweep") return rate;
  return `${rate} · pace ${pacer.step} of ${pacer.steps} · ${duration(pacer.remaining_s)} left`;
}
