// The QR code by which a phone joins, or what must be done before one can.

import { IS_LOOPBACK, SERVICE } from "../static/lib/address.js";
import { byId, fill, h, setText } from "../static/lib/dom.js";
import { request } from "../static/lib/request.js";
import { showScreen } from "./screens.js";

const SET_UP = [
  "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=insula -keyout key.pem -out cert.pem",
  "insula token create --role clinician",
  "insula serve --host 0.0.0.0 --tls-cert cert.pem --tls-key key.pem",
];
const [lead, place] = [byId("invite").querySelector(".lead"), byId("code")];

/** Show the screen until the person goes back. */
export async function invite(participant, session) {
  const timers = [];
  const offer = (url) => showCode(participant, url, session, timers);
  if (!session.required || location.protocol !== "https:") explainSetUp(session);
  else if (IS_LOOPBACK) askAddress(offer);
  else await offer(SERVICE);
  showScreen("invite");
  await new Promise((resolve) => (byId("back").onclick = resolve));
  timers.forEach(clearTimeout);
  fill(place);
}

function explainSetUp({ required: isOnNetwork }) {
  const cause = isOnNetwork
    ? "A phone lets a page use its camera and Bluetooth only over HTTPS."
    : "Insula is listening to this computer alone, so a phone cannot reach it.";
  setText(lead, `${cause} Start it like this, then open this page with https:// and sign in.`);
  const commands = SET_UP.map((command) => h("pre", command));
  fill(place, commands, h("p.hint", "Each browser will ask you to trust the certificate."));
}

function askAddress(offer) {
  const input = h("input", { required: true, placeholder: "192.168.1.20" });
  const failure = h("p.form-error", { role: "alert" });
  const onsubmit = (event) => {
    event.preventDefault();
    const host = input.value.trim().replace(/^https?:\/\/|(:\d+)?\/?$/g, "");
    const url = SERVICE.replace(location.hostname, host);
    offer(url).catch((error) => setText(failure, error.message));
  };
  const field = h("label.field", h("span", "This computer's address on the network"), input);
  setText(lead, "The phone must be on the same network as this computer.");
  fill(place, h("form", { onsubmit }, field, h("button.button.primary", "Show the code"), failure));
}

async function showCode(participant, url, session, timers) {
  const path = `v1/participants/${encodeURIComponent(participant)}/invitations`;
  const invitation = await request("POST", path, { body: { url }, token: session.token });
  const minutes = Math.round(invitation.expires_in_s / 60);
  setText(lead, `Scan this with the phone's camera, to measure ${participant}.`);
  fill(
    place,
    h("img", { src: invitation.qr_code, alt: "QR code" }),
    h("p.hint", `It works once, within ${minutes} minutes, for this person alone.`),
  );
  const expire = () => {
    setText(lead, "The code has run out. Go back to make another.");
    fill(place);
  };
  timers.push(setTimeout(expire, 1000 * invitation.expires_in_s));
}
