"""Ways out besides the WebSocket: OSC and LSL."""

from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager, closing
from typing import Protocol

from insula.service.clock import now
from insula.service.events.base import Event
from insula.service.events.core import State
from insula.service.live.feature import Feature


class Output(Protocol):
    """Called on the event loop, so only `close` may wait."""

    def send(self, participant: str, events: Sequence[Event]) -> None: ...
    def forget(self, participant: str) -> None: ...
    def close(self) -> None: ...


class Sender(Feature):
    """Sends the service's events to one output."""

    def __init__(self, output: Output, participants: Collection[str]) -> None:
        self._output, self._participants = output, participants
        self._is_open = True

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        with closing(self._output):
            yield
            for participant in self._participants:
                self.on_leave(participant)
            self._is_open = False

    def on_events(self, participant: str, events: list[Event]) -> None:
        if self._is_open:
            self._output.send(participant, events)

    def on_leave(self, participant: str) -> None:
        if self._is_open:
            # Receivers hold the last value, and cannot tell that we have gone.
            self._output.send(participant, [State(participant=participant, t=now())])
            self._output.forget(participant)
