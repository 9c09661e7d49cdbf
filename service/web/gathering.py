"""Lets a route leave its socket's frames unread for a while, and then take them in a burst."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from websockets.http11 import Request

from insula.service.web.keepalive import PatientProtocol

# The name of `GatheringProtocol.gather` among the extensions of a socket's scope.
GATHER = "insula.gather"
# The time from one burst to the next. Longer costs less CPU, and delays each reading by more.
BURST_S = 0.01
# Nothing is held for longer than this, nor more than this.
LONGEST_HOLD_S, MOST_HELD_BYTES = 1.0, 16_384


_Read = Callable[[], None]


class Bursts:
    """One for all of a server's sockets, so that those which are due are read together."""

    def __init__(self) -> None:
        self._due: dict[_Read, None] = {}
        self._next_at = -math.inf
        self._deadlines: dict[_Read, float] = {}
        """Of the sockets that hold frames, the soonest first. A timer for each would cost more."""
        self._is_sweeping = False

    def join(self, read: _Read, loop: asyncio.AbstractEventLoop) -> None:
        """Call `read` in the next burst."""
        if not self._due:
            self._next_at = max(self._next_at + BURST_S, loop.time())
            loop.call_at(self._next_at, self._burst, loop)
        self._due[read] = None

    def wait(self, read: _Read, loop: asyncio.AbstractEventLoop) -> None:
        """Call `read` within the longest hold."""
        self._deadlines.setdefault(read, loop.time() + LONGEST_HOLD_S)
        if not self._is_sweeping:
            self._sweep(loop)

    def _burst(self, loop: asyncio.AbstractEventLoop) -> None:
        reads, self._due = self._due, {}
        for read in reads:
            self._deadlines.pop(read, None)
            loop.call_soon(read)

    def _sweep(self, loop: asyncio.AbstractEventLoop) -> None:
        self._is_sweeping = False
        for read, deadline in self._deadlines.items():
            if deadline > loop.time():
                self._is_sweeping = True
                loop.call_at(deadline + BURST_S, self._sweep, loop)
                return
            self.join(read, loop)


class GatheringProtocol(PatientProtocol):
    def __init__(self, bursts: Bursts, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._bursts = bursts
        self._held = b""
        self._due_at = -math.inf

    def gather(self, seconds: float) -> None:
        """Hold what comes in this long, until more follows it. Then read it all in a burst."""
        self._due_at = self.loop.time() + seconds

    def handle_connect(self, event: Request) -> None:
        super().handle_connect(event)
        if not self.close_sent:
            self.scope["extensions"][GATHER] = {"gather": self.gather}

    def data_received(self, data: bytes) -> None:
        self._held += data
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
        with suppress(RuntimeError):  # A ping among the held frames can no longer be answered.
            self._read()
        super().connection_lost(exc)

    def shutdown(self) -> None:
        self._read()
        super().shutdown()

    def _read(self) -> None:
        if held := self._held:
            self._held = b""
            super().data_received(held)
