"""Lets a route leave its socket's frames unread for a while, and then take them in a burst."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from websockets.http11 import Request

from insula.service.web.corking import CorkingProtocol
from insula.service.web.low_water import LowWaterMark

# The name of `GatheringProtocol.gather` among the extensions of a socket's scope.
GATHER = "insula.gather"
# A burst comes when this many sockets are due, or this long after the last one. More in a burst
# cost less CPU each, and wait longer for their readings.
FULL_BURST, BURST_S = 12, 0.025
# What has been held for this long joins the next burst. More than this is read at once.
LONGEST_HOLD_S, MOST_HELD_BYTES = 1.0, 16_384


_Read = Callable[[], None]


class Bursts:
    """One for all of a server's sockets, so that those which are due are read together."""

    def __init__(self) -> None:
        self._due: dict[_Read, None] = {}
        self._last_at = 0.0
        self._next: asyncio.TimerHandle | None = None
        self._deadlines: dict[_Read, float] = {}
        """Of the sockets that hold frames, the soonest first. A timer for each would cost more."""
        self._is_sweeping = False

    def join(self, read: _Read, loop: asyncio.AbstractEventLoop) -> None:
        """Call `read` in the next burst."""
        self._due[read] = None
        if self._next is None:
            self._next = loop.call_at(self._last_at + BURST_S, self._burst, loop)
        elif len(self._due) >= FULL_BURST:
            self._next.cancel()
            self._burst(loop)

    def wait(self, read: _Read, loop: asyncio.AbstractEventLoop) -> None:
        """Call `read` within the longest hold."""
        self._deadlines.setdefault(read, loop.time() + LONGEST_HOLD_S)
        if not self._is_sweeping:
            self._sweep(loop)

    def _burst(self, loop: asyncio.AbstractEventLoop) -> None:
        reads, self._due, self._next, self._last_at = self._due, {}, None, loop.time()
        for read in reads:
            self._deadlines.pop(read, None)
            loop.call_soon(read)

    def _sweep(self, loop: asyncio.AbstractEventLoop) -> None:
        self._is_sweeping = False
        while self._deadlines and not self._is_sweeping:
            read, deadline = next(iter(self._deadlines.items()))
            if deadline > loop.time():
                self._is_sweeping = True
                loop.call_at(deadline + BURST_S, self._sweep, loop)
            else:
                del self._deadlines[read]
                self.join(read, loop)


class GatheringProtocol(CorkingProtocol):
    def __init__(self, bursts: Bursts, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._bursts = bursts
        self._held = b""
        self._due_at = -math.inf

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._low_water = LowWaterMark(transport, self.loop.time())
        super().connection_made(transport)

    def gather(self, seconds: float) -> None:
        """Hold what comes in this long, until more follows it. Then read it all in a burst."""
        now = self.loop.time()
        self._due_at = now + seconds
        self._low_water.raise_for(seconds, now, MOST_HELD_BYTES)
        self._bursts.wait(self._read, self.loop)

    def handle_connect(self, event: Request) -> None:
        super().handle_connect(event)
        if not self.close_sent:
            self.scope["extensions"][GATHER] = {"gather": self.gather}

    def data_received(self, data: bytes) -> None:
        self._held += data
        self._low_water.count(len(data))
        self._low_water.lower()
        late_s = self.loop.time() - self._due_at
        if late_s > LONGEST_HOLD_S or len(self._held) > MOST_HELD_BYTES:
            self._read()
        elif late_s >= 0:
            self._bursts.join(self._read, self.loop)
        else:
            self._bursts.wait(self._read, self.loop)

    def eof_received(self) -> None:
        self._read()
        super().eof_received()

    def connection_lost(self, exc: Exception | None) -> None:
        self._low_water.forget()
        with suppress(RuntimeError):  # A ping among the held frames can no longer be answered.
            self._read()
        super().connection_lost(exc)

    def shutdown(self) -> None:
        self._read()
        super().shutdown()

    def _read(self) -> None:
        self._low_water.lower()
        if held := self._held:
            self._held = b""
            super().data_received(held)
