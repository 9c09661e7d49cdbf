// The screen that shows the pulse while a sensor runs.

import { Device } from "../game/insula.js";
import { SERVICE } from "../static/lib/address.js";
import { byId, setText } from "../static/lib/dom.js";
import { capitalised } from "../static/lib/format.js";
import { currentSession } from "./access.js";
import { Pulse } from "./pulse.js";
import { setWords, showScreen } from "./screens.js";
import { Trace } from "./trace.js";

const REDRAW_MS = 200;
const OFFLINE = ["Reaching Insula", "Nothing is being sent. This page keeps trying."];
const WAITING = ["Another sensor is in use", "Stop that one, or stop here and give another name."];
const prefersStillness = matchMedia("(prefers-reduced-motion: reduce)");
const [disc, refusal] = [byId("disc"), byId("measure").querySelector(".form-error")];

/** Run a sensor until the person stops it. Rejects, with words for them, if it cannot go on. */
export async function measure(kind, participant, session) {
  const device = new Device(participant, { url: SERVICE, token: session.token });
  const [pulse, trace] = [new Pulse(), new Trace(byId("trace"))];
  let fail, sensor, timer;
  const ended = new Promise((resolve, reject) => {
    byId("stop").onclick = resolve;
    fail = (message) => reject(new Error(message));
  });
  const release = keepAwake();
  const linkProblem = listen(device, pulse, fail);
  try {
    sensor = await kind.start(device, { trace, fail });
    const redraw = () => draw(sensor, linkProblem() || sensor.problem(), pulse, participant);
    prepare(sensor, participant, session);
    redraw();
    timer = setInterval(redraw, REDRAW_MS);
    showScreen("measure");
    await ended;
  } catch (error) {
    throw new Error(kind.failures[error.name] ?? error.message);
  } finally {
    clearInterval(timer);
    sensor?.stop();
    device.close();
    trace.clear();
    release();
  }
}

/** Returns a function that says why the service is not using this device, if it is not. */
function listen(device, pulse, fail) {
  let isWaiting = false;
  const forgive = () => {
    isWaiting = false;
    setText(refusal, "");
  };
  device.on("link", forgive);
  device.on("heart_rate", (rate) => {
    forgive();
    pulse.takeRate(rate);
  });
  device.on("beat", (beat) => {
    forgive();
    pulse.takeBeat(beat);
    if (beat.valid && disc.matches(".found") && !prefersStillness.matches) {
      disc.animate({ scale: [1, 1.02, 1], offset: [0, 0.3, 1] }, { duration: 500, easing: "ease" });
    }
  });
  device.on("error", async (message) => {
    if (!device.connected) {
      // A socket does not say why it was refused.
      const session = await currentSession().catch(() => null);
      if (session && !session.signed_in) fail("Insula no longer admits this browser.");
    } else if (message.includes("waits to be assigned")) isWaiting = true;
    else setText(refusal, capitalised(message));
  });
  return () => (device.connected ? isWaiting && WAITING : OFFLINE);
}

function prepare({ media }, participant, { role }) {
  const id = encodeURIComponent(participant);
  disc.querySelector("video").srcObject = media ?? null;
  byId("trace").hidden = !media;
  byId("dashboard").href = `../#/participant/${id}`;
  byId("game").href = `../game/?participant=${id}`;
  byId("dashboard").hidden = byId("game").hidden = role !== "clinician";
}

function draw(sensor, problem, pulse, participant) {
  if (problem) pulse.clear();
  const { bpm } = pulse;
  disc.classList.toggle("found", bpm !== null);
  disc.classList.toggle("aiming", Boolean(sensor.media && sensor.problem()));
  setText(byId("bpm"), bpm === null ? "–" : String(Math.round(bpm)));
  setText(byId("source"), `${participant} · ${sensor.label()}`);
  setWords(byId("coach"), problem || sensor.coaching(bpm !== null));
}

/** A phone that locks stops its camera. Returns a function that lets it sleep again. */
function keepAwake() {
  let lock;
  // The browser lets go of the lock whenever the page is hidden.
  const hold = () => (lock = navigator.wakeLock?.request().catch(() => null));
  document.addEventListener("visibilitychange", hold);
  hold();
  return async () => {
    document.removeEventListener("visibilitychange", hold);
    (await lock)?.release();
  };
}
