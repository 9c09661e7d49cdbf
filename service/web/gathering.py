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


class Bursts:
    """One for all of a server's sockets, so that those which are due are read together."""

    def __init__(self) -> None:
        self._reads: list[Callable[[], None]] = []
        self._next_at = -math.inf

    def join(self, read: Callable[[], None], loop: asyncio.AbstractEventLoop) -> None:
        if not self._reads:
            self._next_at = max(self._next_at + BURST_S, loop.time())
            loop.call_at(self._next_at, self._burst, loop)
        self._reads.append(read)

    def _burst(self, loop: asyncio.AbstractEventLoop) -> None:
        reads, self._reads = self._reads, []
        for read in reads:
            loop.call_soon(read)


class GatheringProtocol(PatientProtocol):
    def __init__(self, bursts: Bursts, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._bursts = bursts
        self._held = b""
        self._due_at = -math.inf
        self._overdue: asyncio.TimerHandle | None = None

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
        elif not self._overdue:
            self._overdue = self.loop.call_later(LONGEST_HOLD_S, self._read)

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
        if self._overdue:
            self._overdue.cancel()
            self._overdue = None
        if held := self._held:
            self._held = b""
            super().data_received(held)
