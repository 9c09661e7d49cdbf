// One request to the service, as every page makes it.

import { SERVICE } from "./address.js";

const UNREACHABLE = "Insula cannot be reached. Check that it is running, then try again.";

/** A request that failed, with a message for a person to read. `status` is the service's, if any. */
export class ApiError extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** Resolves to the answer, which is null if it is empty. A `body` that is no Blob is sent as JSON. */
export async function request(method, route, options = {}) {
  const { body, token, keepalive, read = "json", timeoutMs = 10_000 } = options;
  const isJson = body !== undefined && !(body instanceof Blob);
  const response = await fetch(SERVICE + route, {
    method,
    keepalive,
    signal: AbortSignal.timeout(timeoutMs),
    body: isJson ? JSON.stringify(body) : body,
    headers: {
      ...(isJson && { "Content-Type": "application/json" }),
      ...(token && { Authorization: `Bearer ${token}` }),
    },
  }).catch(unreachable);
  if (response.ok) return response.status === 204 ? null : response[read]().catch(unreachable);
  const { detail } = await response.json().catch(() => ({}));
  const cause = detail ?? `Insula could not do that (error ${response.status}).`;
  throw new ApiError(cause, response.status);
}

function unreachable() {
  throw new ApiError(UNREACHABLE);
}
