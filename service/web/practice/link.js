// The service, as practice needs it: its routes for one person, and its clock.

import { LINK_PARTICIPANT, LINK_TOKEN as token } from "../static/lib/address.js";
import { ServiceClock } from "../static/lib/clock.js";
import { request } from "../static/lib/request.js";

const N_FIRST_PROBES = 4;

const base = `v1/participants/${encodeURIComponent(LINK_PARTICIPANT || "default")}/practice`;

export const clock = new ServiceClock();

export const post = (route, body) => request("POST", `${base}/${route}`, { body, token });

/** It is sent even as the page closes. If it is lost, the service ends the round by itself. */
export function endRound() {
  request("POST", `${base}/stop`, { token, keepalive: true }).catch(() => {});
}

export async function probeClock() {
  for (let n = clock.isKnown ? 1 : N_FIRST_PROBES; n > 0; n--) {
    const { sent } = clock.probe();
    clock.take({ sent, t: (await request("GET", "v1/clock", { token })).t });
  }
}
