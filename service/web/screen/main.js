// The person's own screen: what to do, how long is left, a picture that grows, and a way to stop.

import { LINK_PARTICIPANT, LINK_TOKEN as token, SERVICE } from "../static/lib/address.js";
import { Breath } from "../static/lib/breath.js";
import { nowS } from "../static/lib/clock.js";
import { byId, fill, h, setText } from "../static/lib/dom.js";
import { duration } from "../static/lib/format.js";
import { request } from "../static/lib/request.js";
import { Insula } from "./insula.js";
import { Picture } from "./picture.js";
import { Sound } from "./sound.js";
import { wordsFor } from "./words.js";

const RETRY_MS = 1000;
// A status comes each second. One older than this no longer says what is happening.
const OLDEST_S = 4;

const participant = LINK_PARTICIPANT || "default";
const insula = new Insula(participant, { url: SERVICE, token, types: ["protocol"] });
const [picture, sound, breath] = [new Picture(byId("scene")), new Sound(), new Breath()];
/** `stopping` is the `start_t` of a run that the person has asked to stop. */
const now = { status: null, toldAtS: 0, stateAtS: 0, stopping: null, isRefused: false };
const say = (id, text) => setText(byId(id), text);
const isLive = () => insula.connected && nowS() - now.toldAtS < OLDEST_S;
const isUnderWay = () => now.status?.number > 0 && now.stopping !== now.status.start_t;
const isRunning = () => isUnderWay() && isLive() && now.status.status === "running";

insula.on("protocol", (status) => {
  if (status.for_game) return; // It has no blocks or time to show, and the game gives the reward.
  if (!now.status && !status.number) return; // A run that was over before this screen opened.
  if (now.status && status.number !== now.status.number) sound.chime();
  Object.assign(now, { status, toldAtS: nowS() });
});
insula.on("state", () => (now.stateAtS = nowS()));
insula.on("error", async () => {
  const outcome = await request("GET", "v1/clock", { token }).catch((error) => error);
  now.isRefused = outcome.status === 401;
});
insula.on("link", (isUp) => {
  if (!isUp) return;
  now.isRefused = false;
  // A service that has restarted says nothing of the run that it has lost.
  const before = now.status;
  const isLost = () => insula.connected && before?.number && now.status === before;
  setTimeout(
    () => isLost() && (now.status = { ...before, status: "stopped", number: 0 }),
    1000 * OLDEST_S,
  );
});

/** The screen stops at once. The service is asked until it has heard. */
async function stop() {
  if (!isUnderWay()) return;
  const run = (now.stopping = now.status.start_t);
  const route = `v1/participants/${encodeURIComponent(participant)}/protocol/stop`;
  const tell = () => request("POST", route, { token, body: { by: "person" } });
  while (now.status.number && now.status.start_t === run) {
    if (await tell().then(() => true, () => false)) return;
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

function choose(scene) {
  picture.choose(scene);
  localStorage.setItem(`insula.scene.${participant}`, (document.body.dataset.scene = scene));
  for (const id of ["meadow", "lake"]) byId(id).ariaPressed = id === scene;
}

function showTime() {
  const { status } = now;
  byId("time").hidden = !(isUnderWay() && isLive());
  if (byId("time").hidden) return;
  const leftS = Math.max(status.remaining_s - (isRunning() ? nowS() - now.toldAtS : 0), 0);
  say("left", `${duration(Math.ceil(leftS))} left`);
  say("next", status.next ? `Next: ${status.next}` : "This is the last part");
  const steps = byId("steps");
  if (steps.children.length !== status.blocks) {
    fill(steps, Array.from({ length: status.blocks }, () => h("li")));
  }
  [...steps.children].forEach((step, index) => {
    const done = index + 1 === status.number ? 1 - leftS / status.seconds : index < status.number;
    step.style.setProperty("--done", `${Math.round(100 * done)}%`);
  });
}

function showPacer() {
  byId("pacer").hidden = !(insula.state.pacer_per_min && isRunning() && !now.status.game);
  if (byId("pacer").hidden) return;
  const phase = breath.followState(insula.state, insula.state.t + nowS() - now.stateAtS);
  byId("pacer").style.setProperty("--full", (1 - Math.cos(2 * Math.PI * phase)) / 2);
  say("cue", phase < 0.5 ? "Breathe in" : "Breathe out");
}

/** The game keeps its place through a pause, out of sight. Practice ends, as no face may go unseen. */
function showActivity() {
  const { game, practice, status } = isUnderWay() ? now.status : {};
  const page = game ? "game" : practice && status !== "paused" ? "practice" : "";
  let frame = document.querySelector("iframe");
  if (frame?.name !== page) frame = frame?.remove();
  if (!page) return;
  if (!frame) {
    const src = `../${page}/?${new URLSearchParams({ participant })}${location.hash}`;
    const title = game ? "The game" : "Faces";
    frame = h("iframe", { src, title, name: page });
    document.querySelector("main").append(frame);
  }
  frame.hidden = status === "paused";
}

function show(nowMs) {
  requestAnimationFrame(show);
  const { status } = now;
  const [words, more] = wordsFor({ ...now, isLive: isLive() });
  say("words", words);
  say("more", more);
  byId("stop").hidden = !isUnderWay();
  showTime();
  showPacer();
  showActivity();
  const isEarning = isRunning() && insula.state.in_zone;
  const points = Math.max(status?.points ?? 0, isRunning() ? insula.state.points : 0);
  picture.update(nowMs / 1000, status?.feedback_s ? points / status.feedback_s : 0, isEarning);
  sound.follow(isRunning() ? picture.glow : 0);
}

byId("stop").onclick = stop;
addEventListener("keydown", ({ key }) => key === "Escape" && stop());
byId("meadow").onclick = () => choose("meadow");
byId("lake").onclick = () => choose("lake");
byId("sound").onclick = () => (byId("sound").ariaPressed = sound.toggle());
choose(localStorage.getItem(`insula.scene.${participant}`) === "lake" ? "lake" : "meadow");
requestAnimationFrame(show);
