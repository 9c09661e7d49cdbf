// The order of play: a rest, a match of up to three rounds, a prize if it is won, and ratings.

import { adapt, ease, slowed } from "./adaptation.js";
import { offerBreathing } from "./breathing.js";
import { byId, pressed, sleep } from "./dom.js";
import { Insula } from "./insula.js";
import { askRatings } from "./rating.js";
import { Round, outcome } from "./rules.js";
import * as scene from "./scene.js";
import { welcome } from "./welcome.js";

const REST_MS = 15000;
// A result stays this long before it can be dismissed, so that one pump too many does not skip it.
const RESULT_MS = 1100;

const [pump, keep, next] = ["pump", "keep", "next"].map(byId);
// In the fragment, which a browser never sends, so that no log holds it.
const token = new URLSearchParams(location.hash.slice(1)).get("token");
let insula = null;

const mark = (label) => insula?.mark(label);

function follow(participant) {
  insula = new Insula(participant, { url: new URL("..", location).href, token, types: [] });
  insula.on("state", (state) => adapt(state) && mark(`game:ease=${ease()}`));
  adapt(insula.state);
  offerBreathing(insula);
}

/** Show the one button that moves on, until it is pressed or `timeout` ends. */
async function moveOn(words, ...timeout) {
  Object.assign(next, { textContent: words, hidden: false }).focus();
  await Promise.race([pressed(next), ...timeout]);
  next.hidden = true;
}

async function rest() {
  mark("game:rest");
  scene.newBalloons(0);
  scene.say("Take a little rest, and watch the sky.");
  await moveOn("I’m ready", sleep(REST_MS));
}

/** Let the player pump until they keep the balloon, or it pops. */
async function inflate(round) {
  pump.hidden = keep.hidden = false;
  keep.disabled = true;
  pump.focus();
  let stroke = null;
  while (!round.popped && (await pressed(pump, keep)) === pump) {
    if (stroke) continue;
    mark("game:pump");
    keep.disabled = false;
    stroke = scene.pump(++round.pumps).then(() => (stroke = null));
  }
  pump.hidden = keep.hidden = true;
}

function verdict(round) {
  const { pumps, robotPumps } = round;
  if (round.popped) return `${scene.pop(pumps) ? "Pop!" : "The air slipped out."} That’s okay.`;
  if (pumps === robotPumps) return `${pumps} each! Robot says this one is yours.`;
  return `You made ${pumps}, Robot made ${robotPumps}. ${round.won ? "Yours is bigger!" : "Good try!"}`;
}

async function playRound(level, results) {
  const round = new Round(level);
  mark("game:balloon");
  scene.newBalloons(results.length);
  scene.say("Pump your balloon. Keep it before it pops!");
  await inflate(round);
  mark(round.popped ? "game:pop" : "game:keep");
  mark(round.won ? "game:round=won" : "game:round=lost");
  results.push(round.won);
  scene.say(verdict(round));
  scene.revealRobot(round.robotPumps);
  scene.showScore(level, results);
  await sleep(slowed(RESULT_MS));
  await moveOn("Next");
}

/** Returns the next level. */
async function playMatch(level, rewards) {
  const results = [];
  scene.showScore(level, results);
  await rest();
  while (!outcome(results)) await playRound(level, results);
  mark(`game:${outcome(results)}`);
  if (outcome(results) === "loss") {
    scene.say("Robot won this time. You can try again!");
    await moveOn("Okay");
    return level;
  }
  scene.say("");
  await rewards.give(level + 1);
  return level + 1;
}

const named = new URLSearchParams(location.search).get("participant");
if (named) follow(named);
const { participant, rewards } = await welcome(named, token);
if (participant && !named) follow(participant);
mark(`game:reward=${rewards.kind}`);
for (let level = 1; ; ) {
  level = await playMatch(level, rewards);
  scene.say("");
  const rating = await askRatings();
  if (rating) mark(rating);
}
