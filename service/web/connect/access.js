// What this browser may do: as the dashboard's user, or with the token from a QR code.

const KEY = "insula.connect.token";
const TIMEOUT_MS = 10_000;

export const SERVICE = new URL("..", location.href).href;

/** The service's answer to a request, or its refusal as an Error with `status`. */
export async function request(path, { body, token } = {}) {
  const headers = { "Content-Type": "application/json" };
  if (token) headers.Authorization = `Bearer ${token}`;
  const options = body && { method: "POST", body: JSON.stringify(body) };
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(SERVICE + path, { headers, signal, ...options }).catch(() => {
    throw new Error("Insula cannot be reached. Check the network, then try again.");
  });
  const answer = await response.json().catch(() => null);
  if (response.ok) return answer;
  const message = answer?.detail ?? `Insula could not do that (error ${response.status}).`;
  throw Object.assign(new Error(message), { status: response.status });
}

/** The session, with the `token` that it rests on, if any. */
export async function currentSession() {
  const token = sessionStorage.getItem(KEY) ?? undefined;
  return { ...(await request("v1/session", { token })), token };
}

/** Trade the code's token, if the address holds one, for this tab's own. */
export async function acceptInvitation() {
  const offered = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!offered) return;
  try {
    const { token } = await request("v1/invitations/accept", { body: { token: offered } });
    sessionStorage.setItem(KEY, token);
  } catch (error) {
    if (error.status !== 401) throw error;
    // It is spent, or is a lasting token. Either way, the session tells what it is good for.
    sessionStorage.setItem(KEY, offered);
  }
  history.replaceState(null, "", location.pathname + location.search);
}
