// The order of play: a rest, a match of up to three rounds, any prizes, and ratings.

import { LINK_PARTICIPANT, LINK_TOKEN as token, SERVICE } from "../static/lib/address.js";
import { byId } from "../static/lib/dom.js";
import { adapt, ease, slowed } from "./adaptation.js";
import { offerBreathing } from "./breathing.js";
import { Insula } from "./insula.js";
import { CARD_PAUSE_MS, guardKeys, pressed, sleep } from "./play.js";
import { Progress } from "./progress.js";
import { askRatings } from "./rating.js";
import { Round, outcome } from "./rules.js";
import * as scene from "./scene.js";
import { followStatus } from "./status.js";
import { train } from "./training.js";
import { welcome } from "./welcome.js";

const REST_MS = 15000;
// A result stays this long before it can be dismissed, so that one pump too many does not skip it.
const RESULT_MS = 1100;

const [pump, keep, next] = ["pump", "keep", "next"].map(byId);
let insula = null;

const mark = (label) => insula?.mark(label);

function follow(participant) {
  insula = new Insula(participant, { url: SERVICE, token, types: ["stream"] });
  insula.on("state", (state) => adapt(state) && mark(`game:ease=${ease()}`));
  followStatus(insula, participant);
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
  while (!round.popped && (await pressed(pump, keep)) === pump) {
    mark("game:pump");
    keep.disabled = false;
    scene.pump(++round.pumps);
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

async function playMatch(progress, rewards) {
  const { level } = progress;
  const results = [];
  scene.showScore(level, results);
  await rest();
  while (!outcome(results)) await playRound(level, results);
  mark(`game:${outcome(results)}`);
  if (outcome(results) === "loss") {
    scene.say("Robot won this time. You can try again!");
    await moveOn("Okay");
  } else {
    scene.say("");
    progress.update({ level: level + 1 });
    await rewards.give(`You reached level ${progress.level}!`);
  }
}

/** One prize a match, however many stars: more would pay for getting worked up. */
async function rewardCalm(progress, rewards) {
  if (!progress.isOwedPrize) return;
  await sleep(CARD_PAUSE_MS);
  mark("game:prize=calm");
  await rewards.give("For calming down!");
  progress.update({ isOwedPrize: false });
}

guardKeys();
const { participant, rewards } = await welcome(LINK_PARTICIPANT, follow);
const progress = new Progress(participant);
mark(`game:reward=${rewards.kind}`);
scene.showStars(progress.stars);
if (insula) {
  train(insula, () => {
    progress.update({ stars: progress.stars + 1, isOwedPrize: true });
    scene.showStars(progress.stars);
  });
}
for (;;) {
  await playMatch(progress, rewards);
  scene.say("");
  await rewardCalm(progress, rewards);
  const rating = await askRatings();
  if (rating) mark(rating);
}
