// Prints what a client hears as JSON Lines, and sends each line of its input as a marker.
// The lines "start", "stop" and "remove" make every request, for a second player.
import { createInterface } from "node:readline";
import { Insula } from "../../../clients/js/insula.js";

const [url, participant, token] = process.argv.slice(2);
const show = (fields) => console.log(JSON.stringify(fields));

const insula = new Insula(participant, { url, token, types: ["marker"] });
insula.on("link", (connected) => show({ type: "link", connected }));
insula.on("error", (message) => show({ type: "error", message }));
insula.on("state", () => show(insula.state));
insula.on("marker", show);
const friend = () => insula.follow(`${participant} too`);
const COMMANDS = {
  start() {
    friend().steer({ bpm: 99.5, emotion: 'a "é"', overload: true });
    friend().takeBaseline();
    friend().setPacer(6.5);
    friend().setFeedback({ measure: "bpm", direction: "down", threshold: 120 });
    friend().on("state", () => show({ ...insula.states[`${participant} too`], type: "friend" }));
  },
  stop() {
    friend().setPacer(null);
    friend().setFeedback(null);
    friend().steer({ bpm: 1 }).catch(({ message }) => show({ type: "error", message }));
  },
  remove: () => friend().steer(null),
};
for await (const line of createInterface({ input: process.stdin })) {
  if (line in COMMANDS) {
    COMMANDS[line]();
    continue;
  }
  insula.mark(JSON.parse(line).label);
  show({ type: "marked" });
}
insula.close();
