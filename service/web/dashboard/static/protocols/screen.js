// The way to the person's own screen: a window for a second monitor, or a code for a tablet.

import { IS_LOOPBACK, SERVICE } from "../lib/address.js";
import { api } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { button, toast } from "../ui/controls.js";
import { hint, notice, panel } from "../ui/parts.js";

export function screenPanel(person) {
  const route = `${person.url}/screens`;
  const invite = () => api.post(route, { url: SERVICE });
  const code = h(".live");
  const openWindow = async () => {
    // Opened before the link is asked for: a browser allows that only at the moment of the press.
    const opened = window.open("", "", "popup,width=1280,height=800");
    if (!opened)
      return toast("The browser blocked the window. Allow pop-ups for Insula.", "warning");
    opened.opener = null;
    try {
      opened.location = (await invite()).link;
    } catch (error) {
      opened.close();
      throw error;
    }
  };
  const showCode = async () => fill(code, IS_LOOPBACK ? unreachable() : scannable(await invite()));
  const close = async () => {
    await api.delete(route);
    fill(code);
    toast("The links to their screen no longer work.");
  };
  return panel(
    "The person's screen",
    hint(
      "It shows the instruction, the time left and a picture that grows. They can stop from it.",
    ),
    h(
      ".inline-form",
      button("Open in a window", openWindow, { symbol: "screen" }),
      button("Use a tablet", showCode),
      button("Close screens", close, { look: "quiet" }),
    ),
    code,
  );
}

function scannable({ qr_code, expires_in_s }) {
  return [
    h("img.screen-code", { src: qr_code, alt: "QR code for the person's screen" }),
    hint(
      `Scan it with the tablet. It is for this person alone, and lasts ${expires_in_s / 3600} hours.`,
    ),
  ];
}

function unreachable() {
  const remedy = "Serve it with --host, and open this page by the machine's network address.";
  return notice("info", `A tablet cannot reach Insula at this address. ${remedy}`);
}
