// What this browser may do: as the dashboard's user, or with the token from a QR code.

import { LINK_TOKEN } from "../static/lib/address.js";
import { request } from "../static/lib/request.js";

const KEY = "insula.connect.token";

/** The session, with the `token` that it rests on, if any. */
export async function currentSession() {
  const token = sessionStorage.getItem(KEY) ?? undefined;
  return { ...(await request("GET", "v1/session", { token })), token };
}

/** Trade the code's token, if the address holds one, for this tab's own. */
export async function acceptInvitation() {
  if (!LINK_TOKEN) return;
  try {
    const body = { token: LINK_TOKEN };
    const { token } = await request("POST", "v1/invitations/accept", { body });
    sessionStorage.setItem(KEY, token);
  } catch (error) {
    if (error.status !== 401) throw error;
    // It is spent, or is a lasting token. Either way, the session tells what it is good for.
    sessionStorage.setItem(KEY, LINK_TOKEN);
  }
  history.replaceState(null, "", location.pathname + location.search);
}
