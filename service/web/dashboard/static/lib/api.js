// The service's HTTP routes. Paths are relative, so that a proxy may serve Insula under a prefix.

import { refresh } from "./scope.js";

const TIMEOUT_MS = 30_000;

/** Fires `unauthorised` when the service asks for a token. */
export const access = new EventTarget();

/** A request that failed, with a message for a person to read. */
export class ApiError extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** A template tag that escapes each value as one segment: path`v1/pictures/${label}`. */
export function path(strings, ...values) {
  return String.raw(strings, ...values.map(segment));
}

/** A browser reads `.` and `..` as steps, however they are escaped, and would reach another route. */
function segment(value) {
  if (/^\.{0,2}$/.test(value)) throw new ApiError(`"${value}" cannot be used as a name.`);
  return encodeURIComponent(value);
}

/** A URL with a query, in which any text is safe. */
export function withQuery(url, query) {
  return `${url}?${new URLSearchParams(query)}`;
}

export const api = {
  get: (url) => request("GET", url),
  bytes: (url) => request("GET", url, undefined, "arrayBuffer"),
  post: (url, body) => request("POST", url, body),
  put: (url, body) => request("PUT", url, body),
  patch: (url, body) => request("PATCH", url, body),
  delete: (url) => request("DELETE", url),
};

async function request(method, url, body, read = "json") {
  const options = { method, signal: AbortSignal.timeout(TIMEOUT_MS), ...encode(body) };
  const response = await fetch(url, options).catch(() => {
    throw new ApiError("Insula cannot be reached. Check that it is running, then try again.");
  });
  const answer = await response[response.ok ? read : "json"]().catch(() => null);
  if (response.ok) return answer;
  if (response.status === 401) access.dispatchEvent(new Event("unauthorised"));
  const cause = answer?.detail ?? `Insula could not do that (error ${response.status}).`;
  throw new ApiError(cause, response.status);
}

function encode(body) {
  if (body === undefined || body instanceof Blob) return { body };
  return { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
}

/** A route's latest answer, in `value`. It keeps the last one while the service is away. */
export class Resource {
  loaded = false;
  #url;
  #running = Promise.resolve();
  #queued = null;

  constructor(url, initial) {
    this.#url = url;
    this.value = initial;
  }

  poll(scope, intervalMs) {
    scope.every(intervalMs, () => this.reload());
    this.reload();
    return this;
  }

  /** Resolves on an answer newer than this call. A burst of calls makes two requests at most. */
  reload() {
    this.#queued ??= this.#running.then(() => {
      this.#queued = null;
      return (this.#running = this.#load());
    });
    return this.#queued;
  }

  async #load() {
    try {
      this.value = await api.get(this.#url);
    } catch (error) {
      if (error instanceof ApiError) return;
      throw error;
    }
    this.loaded = true;
    refresh();
  }
}
