"""A device's frames in, and its participant's heart rate and beats back, over any link."""

import asyncio
from collections.abc import Callable

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.events.base import Event
from insula.service.events.core import StreamStatus
from insula.service.features.inputs.ingest import Device
from insula.service.live.feed import Feed
from insula.service.live.hub import Subscriber
from insula.service.live.lane import LONGEST_BACKLOG
from insula.service.live.service import Service
from insula.service.signals import Chunk
from insula.service.sources.frames import (
    Declaration,
    Report,
    decode_binary,
    decode_text,
    error_frame,
)

RETURNED = frozenset({"heart_rate", "beat", "spot_check", "stream"})
# A longer frame is fed in parts, with a turn for everyone else between them.
SAMPLES_A_TURN = 512


class Connection(Subscriber):
    """It hears of the participant that its streams feed, if it `may_hear` of them, and no other."""

    def __init__(
        self,
        participant: str,
        service: Service,
        address: str = "",
        may_hear: Callable[[str], bool] = lambda _: True,
    ) -> None:
        super().__init__(participant, RETURNED)
        self.device = Device(participant, address, service.roster, self._follow_streams)
        self._service, self._may_hear = service, may_hear
        self._opened_at = now()
        self._told_waiting: set[tuple[int, str]] = set()

    def put(self, text: str, event: Event | None = None) -> None:
        if not isinstance(event, StreamStatus):
            super().put(text, event)
        elif event.status == "refused":
            for number, inlet in self.device.inlets.items():
                if inlet.feed.lane and inlet.feed.stream.kind == event.kind:
                    super().put(error_frame(f"stream {number} is refused: {event.message}"))

    async def take(self, message: str | bytes) -> None:
        """Take a text or a binary frame. A bad one is answered, and spoils no other."""
        await self._service.turnstile.take_turn(now() - self._opened_at)
        try:
            await self._take(message)
        except InputError as error:
            self.put(error_frame(str(error)))

    async def _take(self, message: str | bytes) -> None:
        at = now()
        frame = decode_text(message) if isinstance(message, str) else decode_binary(message)
        if isinstance(frame, Declaration):
            self.device.declare(frame)
        elif isinstance(frame, Report):
            self.device.report(frame)
        elif chunk := (inlet := self.device.inlet(frame.stream)).chunk_of(frame, at):
            await self._push(inlet.feed, chunk, at)

    async def _push(self, feed: Feed, chunk: Chunk, at: float) -> None:
        for start in range(0, len(chunk), SAMPLES_A_TURN):
            if start:
                await asyncio.sleep(0)
                at = now()
            is_backed_up = feed.lane is not None and feed.lane.backlog > 0
            part = chunk if len(chunk) <= SAMPLES_A_TURN else chunk[start : start + SAMPLES_A_TURN]
            feed.push(part, at, is_backed_up or self._service.is_busy(at))
            if feed.lane and feed.lane.backlog > LONGEST_BACKLOG:
                await feed.lane.drain()

    def _follow_streams(self) -> None:
        feeds = {number: inlet.feed for number, inlet in self.device.inlets.items()}
        waiting = {(number, _why_unused(feed)) for number, feed in feeds.items() if not feed.lane}
        for number, cause in sorted(waiting - self._told_waiting):
            self.put(error_frame(f"stream {number}: {cause}; its samples are not used"))
        self._told_waiting = waiting
        fed = next((feed.participant for feed in feeds.values() if feed.lane), "")
        fed = fed if self._may_hear(fed) else ""
        if feeds and fed != self.participant:
            self._service.hub.unsubscribe(self)
            self.participant = fed
            self._service.hub.subscribe(self)


def _why_unused(feed: Feed) -> str:
    if feed.is_returning:
        return "it seems to have reconnected. If its old link goes on, it waits to be assigned"
    return "it may be another person's, and waits to be assigned"
