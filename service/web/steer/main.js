// Sliders and buttons that steer a simulated player, beside the `state` that a game receives.

import { Insula } from "../game/insula.js";
import { LINK_PARTICIPANT, SERVICE } from "../static/lib/address.js";
import { fill, h } from "../static/lib/dom.js";
import { capitalised } from "../static/lib/format.js";
import { field, linkButton, select, submitButton } from "../static/ui/controls.js";
import { hint, notice } from "../static/ui/parts.js";
import "../static/ui/theme.js";

const LEVEL = { min: 0, max: 1, step: 0.01 };
const SLIDERS = {
  bpm: ["Heart rate", { min: 25, max: 250, step: 1 }],
  arousal: ["Arousal", LEVEL],
  surge: ["Surge", LEVEL],
  valence: ["Valence", LEVEL],
  alpha: ["Alpha", LEVEL],
};
const EMOTIONS = ["", "happy", "sad", "angry", "fear"];
const CALM = { bpm: 72, arousal: 0.3, surge: 0, overload: false };
const MOODS = {
  Calm: CALM,
  Startle: {
    script: [
      { at: 0, bpm: 95, surge: 1 },
      { at: 4, bpm: 85, surge: 0.5 },
      { at: 7, bpm: CALM.bpm, surge: 0 },
    ],
  },
  Overload: { bpm: 115, arousal: 0.95, overload: true },
  "Sensor off": { sensor: "off" },
  "Sensor on": { sensor: "on" },
};

const participant = LINK_PARTICIPANT?.trim() || "player";
const insula = new Insula(participant, { url: SERVICE, types: [] });
const [trouble, standing] = [h("div", { role: "alert" }), hint()];
let unsent = null;
let sending = null;

/** A slider moves faster than requests return, so changes that wait are sent as one. */
function steer(change) {
  unsent = { ...unsent, ...change };
  sending ??= sendAll().finally(() => (sending = null));
}

async function sendAll() {
  while (unsent) {
    const change = unsent;
    unsent = null;
    await attempt(change);
  }
}

function attempt(change) {
  const explain = ({ message }) => notice("warn", capitalised(message.replace("Insula: ", "")));
  return insula.steer(change).then(
    () => fill(trouble),
    (error) => fill(trouble, explain(error)),
  );
}

/** A control for one field of `state`. It follows that field, except while it is being moved. */
function control(name, label, input, read) {
  const shown = h("output", { id: name, "aria-live": "off" }, "–");
  input.ariaLabel = label;
  input.oninput = () => steer({ [name]: read(input.value) });
  insula.on("state", (state) => {
    const [value, isValid] = [state[name], state[`${name}_valid`]];
    shown.textContent = !isValid ? "not valid" : (value.toFixed?.(input.step < 1 ? 2 : 0) ?? value);
    if (isValid && document.activeElement !== input) input.value = value;
  });
  return h(".control", h("span", label), input, shown);
}

function describe({ participant: isHere, simulated, alert, overload }) {
  if (!insula.connected) return "Insula is not answering.";
  if (!isHere) return "There is no such player now. Move a slider or press a button to make one.";
  const alerts = new Set([overload && "overload", alert].filter(Boolean));
  return `${simulated ? "Simulated" : "Not simulated"}. Alerts: ${[...alerts].join(", ") || "none"}.`;
}

const press = (text, onclick) => h("button.button", { type: "button", onclick }, text);
const emotions = select({}, EMOTIONS.map((name) => [name, capitalised(name || "none")]));
const id = h("input", { name: "participant", value: participant, maxlength: 64, required: true });

fill(
  document.querySelector("main"),
  h("h1", "Steer a player"),
  hint("Follow this id in your game. On the right is what its ", h("code", "state"), " says now."),
  h("form", field("Player’s id", id), submitButton("Switch", "")),
  trouble,
  Object.entries(SLIDERS).map(([name, [label, range]]) =>
    control(name, label, h("input", { type: "range", ...range }), Number),
  ),
  control("emotion", "Emotion", emotions, String),
  h(".actions", Object.entries(MOODS).map(([text, change]) => press(text, () => steer(change)))),
  standing,
  h(
    ".actions",
    linkButton("Open game", `../game/?${new URLSearchParams({ participant })}`, { target: "_blank" }),
    linkButton("Dashboard", "../"),
    press("Remove player", () => attempt(null)),
  ),
);
for (const type of ["state", "link", "error"]) {
  insula.on(type, () => (standing.textContent = describe(insula.state)));
}
steer({});
