// A WebSocket of JSON frames that reconnects by itself.

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 3000;

export class Socket {
  #url;
  #handlers;
  #socket;
  #timer = 0;
  #retryMs = FIRST_RETRY_MS;

  /** `handlers` are `onFrame(frame)`, and if wanted `onOpen()` and `onClose()`. */
  constructor(scope, route, query, handlers) {
    this.#url = new URL(`${route}?${new URLSearchParams(query)}`, document.baseURI);
    this.#url.protocol = this.#url.protocol.replace("http", "ws");
    this.#handlers = handlers;
    this.#connect();
    scope.onClose(() => this.#abandon());
  }

  get isOpen() {
    return this.#socket.readyState === WebSocket.OPEN;
  }

  /** A frame that is sent while the link is down is dropped. */
  send(frame) {
    if (this.isOpen) this.#socket.send(JSON.stringify(frame));
  }

  /** Drop this link, and try another after a pause. */
  reconnect() {
    this.#abandon();
    this.#timer = setTimeout(() => this.#connect(), this.#retryMs);
    this.#retryMs = Math.min(2 * this.#retryMs, LONGEST_RETRY_MS);
    this.#handlers.onClose?.();
  }

  #connect() {
    this.#socket = new WebSocket(this.#url);
    this.#socket.onopen = () => this.#handlers.onOpen?.();
    this.#socket.onclose = () => this.reconnect();
    this.#socket.onmessage = ({ data }) => {
      const frame = JSON.parse(data);
      if (frame.type !== "error") this.#retryMs = FIRST_RETRY_MS;
      this.#handlers.onFrame(frame);
    };
  }

  #abandon() {
    clearTimeout(this.#timer);
    this.#socket.onopen = this.#socket.onclose = this.#socket.onmessage = null;
    this.#socket.close();
  }
}
