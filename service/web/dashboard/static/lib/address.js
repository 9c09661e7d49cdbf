// What a page's own address says.

/** Found from this file's place, so that a proxy may serve Insula under a prefix. */
export const SERVICE = new URL("../..", import.meta.url).href;

export const IS_LOOPBACK = /^(localhost|127\.[\d.]+|\[::1\]|0\.0\.0\.0)$/.test(location.hostname);

export const LINK_PARTICIPANT = new URLSearchParams(location.search).get("participant");

/** It is in the fragment, which a browser never sends, so that no log holds it. */
export const LINK_TOKEN = new URLSearchParams(location.hash.slice(1)).get("token");
