// The service's HTTP routes, as the dashboard uses them.

import { ApiError, request } from "./request.js";
import { refresh } from "./scope.js";

export { ApiError };

const TIMEOUT_MS = 30_000;

/** Fires `unauthorised` when the service asks for a token. */
export const access = new EventTarget();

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
  get: (url) => send("GET", url),
  bytes: (url) => send("GET", url, undefined, "arrayBuffer"),
  post: (url, body) => send("POST", url, body),
  put: (url, body) => send("PUT", url, body),
  patch: (url, body) => send("PATCH", url, body),
  delete: (url) => send("DELETE", url),
};

async function send(method, url, body, read) {
  try {
    return await request(method, url, { body, read, timeoutMs: TIMEOUT_MS });
  } catch (error) {
    if (error.status === 401) access.dispatchEvent(new Event("unauthorised"));
    throw error;
  }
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
