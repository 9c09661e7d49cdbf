"""What the WebSocket routes share: a writer that never blocks the reader, and a message limit."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager, suppress

from fastapi import WebSocket, WebSocketDisconnect, status

from insula.dsp.errors import InputError
from insula.service.limits import MAX_MESSAGES_PER_S
from insula.service.live.hub import Hub, Subscriber
from insula.service.sources.frames import error_frame
from insula.service.web.corking import MORE

# A sender may run this many seconds' worth of messages ahead of the limit.
BURST_S = 10
# Other sockets get a turn after this many messages, if they came within this long.
MESSAGES_A_TURN, IN_A_ROW_S = 16, 2.0
# All that a close frame holds (RFC 6455, 5.5).
CLOSE_REASON_BYTES = 123


async def refuse(socket: WebSocket, error: InputError) -> None:
    """Say why in a frame, and again in the close: Godot drops a frame that comes with a close."""
    reason = str(error).encode(errors="replace")[:CLOSE_REASON_BYTES].decode(errors="ignore")
    with suppress(WebSocketDisconnect):
        await socket.send_text(error_frame(str(error)))
        await socket.close(status.WS_1008_POLICY_VIOLATION, reason)


@asynccontextmanager
async def subscribed(socket: WebSocket, hub: Hub, subscriber: Subscriber) -> AsyncIterator[None]:
    def send(text: str) -> Awaitable[None]:
        return socket.send({"type": "websocket.send", "text": text, MORE: len(subscriber) > 0})

    async def write() -> None:
        with suppress(WebSocketDisconnect, RuntimeError):
            await subscriber.pump(send)

    hub.subscribe(subscriber)
    writer = asyncio.create_task(write())
    try:
        yield
    finally:
        writer.cancel()
        hub.unsubscribe(subscriber)


async def messages(socket: WebSocket, subscriber: Subscriber) -> AsyncIterator[str | bytes]:
    """Yield frames until the socket closes. A sender past the limit is told, and slowed."""
    allowed_at, counted_at, count, was_told = 0.0, 0.0, 0, False
    while (message := await socket.receive())["type"] == "websocket.receive":
        yield message["text"] if message.get("text") is not None else message["bytes"]
        count += 1
        if count % MESSAGES_A_TURN:
            continue
        at = time.monotonic()
        allowed_at = max(allowed_at, at - BURST_S) + MESSAGES_A_TURN / MAX_MESSAGES_PER_S
        if allowed_at > at and not was_told:
            advice = "they are read no faster: put more samples in each"
            subscriber.put(error_frame(f"over {MAX_MESSAGES_PER_S} messages a second; {advice}"))
            was_told = True
        if allowed_at > at or at - counted_at < IN_A_ROW_S:
            await asyncio.sleep(max(allowed_at - at, 0))
        counted_at = at
