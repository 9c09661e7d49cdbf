// The service, as practice needs it: its routes for one person, and its clock.

import { ServiceClock } from "../static/lib/clock.js";

const TIMEOUT_MS = 10_000;
const N_FIRST_PROBES = 4;

const participant = new URLSearchParams(location.search).get("participant") || "default";
// In the fragment, which a browser never sends, so that no log holds it.
const token = new URLSearchParams(location.hash.slice(1)).get("token");
const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
const base = `../v1/participants/${encodeURIComponent(participant)}/practice`;

export const clock = new ServiceClock();

/** `status` is 0 if the service could not be reached. */
export class LinkError extends Error {
  constructor(status) {
    super(`the service answered ${status}`);
    this.status = status;
  }
}

export const post = (route, body) => request(`${base}/${route}`, { method: "POST", body: JSON.stringify(body) });

/** It is sent even as the page closes. If it is lost, the service ends the round by itself. */
export function endRound() {
  request(`${base}/stop`, { method: "POST", keepalive: true }).catch(() => {});
}

export async function probeClock() {
  for (let n = clock.isKnown ? 1 : N_FIRST_PROBES; n > 0; n--) {
    const { sent } = clock.probe();
    clock.take({ sent, t: (await request("../v1/clock")).t });
  }
}

async function request(url, options) {
  try {
    const response = await fetch(url, { headers, signal: AbortSignal.timeout(TIMEOUT_MS), ...options });
    if (!response.ok) throw new LinkError(response.status);
    return response.status === 204 ? null : await response.json();
  } catch (error) {
    throw error instanceof LinkError ? error : new LinkError(0);
  }
}
