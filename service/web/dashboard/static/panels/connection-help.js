// How to get a device's signals to Insula.

import { h } from "../lib/dom.js";
import { linkButton } from "../ui/controls.js";
import { hint, panel } from "../ui/parts.js";

// That page is the device, so it has to stay open.
const OWN_TAB = { target: "_blank", look: "primary" };

const STEPS = [
  ["Put the sensor on", "A wristband or a chest strap sits snugly, on bare skin. Switch it on."],
  [
    "Let Insula find it",
    "Under Devices, press “Find devices”. If it has an app of its own, you can instead turn on " +
      "that app's LSL (Lab Streaming Layer) output, on the computer that runs Insula.",
  ],
  [
    "Say whose it is",
    "Add a participant, and choose them beside the device. Until then, one that comes from an " +
      "app appears as “default”.",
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
