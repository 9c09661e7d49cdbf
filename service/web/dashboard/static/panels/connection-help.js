// How to get a device's signals to Insula.

import { h } from "../lib/dom.js";
import { linkButton } from "../ui/controls.js";
import { hint, panel } from "../ui/parts.js";

// That page is the device, so it has to stay open.
const OWN_TAB = { target: "_blank", look: "primary" };

const STEPS = [
  ["Put the sensor on", "A wristband or a chest strap sits snugly, on bare skin. Switch it on."],
  [
    "Start its streaming app",
    "On the computer that runs Insula, open the device's app, and turn on its LSL " +
      "(Lab Streaming Layer) output. There are such apps for Muse, OpenBCI, EmotiBit and Polar.",
  ],
  [
    "Say whose it is",
    "It appears here by itself, as “default”. Add a participant, then assign its signals " +
      "to them under Devices.",
  ],
];

export function connectionHelp(title) {
  const ingest = new URL("v1/ingest?participant=ID", document.baseURI).href.replace("http", "ws");
  return panel(
    [title, linkButton("Use a camera, strap or phone", "connect/", OWN_TAB)],
    h(
      "ol.steps",
      STEPS.map(([heading, text]) => h("li", h("h3", heading), h("p", text))),
    ),
    hint(
      "For developers: a device can also send to ",
      h("code", ingest),
      ". With no device at hand, ",
      h("code", "insula demo"),
      " shows simulated people.",
    ),
  );
}
