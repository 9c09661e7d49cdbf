"""A device's frames in, and its participant's heart rate and beats back, over any link."""

import asyncio
from collections.abc import Callable

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.events.base import Event
from insula.service.events.core import StreamStatus
from insula.service.events.heart import HeartRate
from insula.service.features.inputs.ingest import Device
from insula.service.features.inputs.inlet import Inlet
from insula.service.live.feed import Feed
from insula.service.live.hub import Subscriber
from insula.service.live.lane import LONGEST_BACKLOG, Lane
from insula.service.live.service import Service
from insula.service.pipeline.steps import Steps, at_once
from insula.service.signals import Chunk
from insula.service.sources.frames import (
    Declaration,
    Packet,
    Report,
    Samples,
    decode_binary,
    decode_text,
    error_frame,
)

RETURNED = frozenset({"heart_rate", "beat", "spot_check", "stream"})
# A longer frame is fed in parts, with a turn for everyone else between them.
SAMPLES_A_TURN = 512
# With this many streams, a service reads each wristband once a second. That saves CPU, and makes
# its beats wait for its next heart rate.
CROWD = 300
# A second, less a margin for a link's jitter.
GATHERED_S = 0.7
# A newcomer joins no round for this long: making its stages would hold up the others in it.
SETTLING_S = 1.75


class Connection(Subscriber):
    """It hears of the participant that its streams feed, if it `may_hear` of them, and no other."""

    def __init__(
        self,
        participant: str,
        service: Service,
        address: str = "",
        may_hear: Callable[[str], bool] = lambda _: True,
        gather: Callable[[float], None] | None = None,
    ) -> None:
        """`gather` asks the link to hold what comes in so many seconds, until more follows it."""
        super().__init__(participant, RETURNED)
        self.device = Device(participant, address, service.roster, self._follow_streams)
        self.wants_eeg_bands = False
        """Of its own EEG. It must ask, since firmware that sends nothing else may never read."""
        self._service, self._may_hear = service, may_hear
        self._opened_at = now()
        self._gather = gather
        self._is_gathering = False
        """Whether the device is one of a crowd, and is read once a second."""
        self._has_rate = False
        self._n_held, self._held_at = 0, 0.0
        self._told_waiting: set[tuple[int, str]] = set()

    def put(self, text: str, event: Event | None = None) -> None:
        if isinstance(event, HeartRate):
            self._has_rate = True
            self._await_next(event)
        if not isinstance(event, StreamStatus):
            super().put(text, event)
        elif event.status == "refused":
            for number, inlet in self.device.inlets.items():
                if inlet.feed.lane and inlet.feed.stream.kind == event.kind:
                    super().put(error_frame(f"stream {number} is refused: {event.message}"))

    async def take(self, message: str | bytes) -> None:
        """Take a text or a binary frame. A bad one is answered, and spoils no other."""
        if not self._is_gathering:
            await self._service.turnstile.take_turn(now() - self._opened_at)
        try:
            frame = decode_text(message) if isinstance(message, str) else decode_binary(message)
            if isinstance(frame, Declaration):
                self._flush()
                self.device.declare(frame)
            elif isinstance(frame, Report):
                self._flush()
                self.device.report(frame)
            elif not self._hold(inlet := self.device.inlet(frame.stream), frame):
                at = now()
                if (chunk := inlet.chunk_of(frame, at)) is not None:
                    await self._push(inlet.feed, chunk, at)
                if not self._has_rate and at - self._opened_at > SETTLING_S:
                    self._await_next()
        except InputError as error:
            self.put(error_frame(str(error)))

    def close(self) -> None:
        try:
            self._flush()
        finally:
            self.device.close()

    async def _push(self, feed: Feed, chunk: Chunk, at: float) -> None:
        for start in range(0, len(chunk) or 1, SAMPLES_A_TURN):  # An empty one is a sign of life.
            if start:
                await asyncio.sleep(0)
                at = now()
            part = chunk[start : start + SAMPLES_A_TURN] if len(chunk) > SAMPLES_A_TURN else chunk
            backlog = feed.lane.backlog if feed.lane else 0
            feed.push(part, at, backlog > 0 or self._service.is_busy(at))
            if feed.lane and backlog >= LONGEST_BACKLOG:
                await feed.lane.drain()

    def _hold(self, inlet: Inlet, frame: Samples | Packet) -> bool:
        """In a crowd, keep a waveform's frame for the next round, if its lane keeps up."""
        n_held, lane = self._n_held + len(frame.values), inlet.feed.lane
        if not (self._is_gathering and inlet.is_waveform and n_held <= SAMPLES_A_TURN):
            return False
        if not lane or lane.backlog:
            return False
        inlet.hold(frame)
        if n_held and not self._n_held:
            self._held_at = now()
            self._service.rounds.join(self._feeding())
        self._n_held = n_held
        return True

    def _feeding(self) -> Steps:
        """Pass on all that is held."""
        self._n_held, at = 0, self._held_at
        is_busy = self._service.is_busy(at)
        chunks: dict[Lane, list[Chunk]] = {}
        for inlet in self.device.inlets.values():
            if (chunk := inlet.release(at)) and (lane := inlet.feed.admit(chunk, at, is_busy)):
                chunks.setdefault(lane, []).append(chunk)
        if chunks and not self._has_rate:
            self._await_next()
        for lane, own in chunks.items():
            yield from lane.feeding(own, at)

    def _flush(self) -> None:
        at_once(self._feeding())

    def _await_next(self, rate: HeartRate | None = None) -> None:
        """In a crowd, let frames gather until the next heart rate can be due, or for a second."""
        self._is_gathering = False
        if self._gather and len(self._service.roster.feeds) >= CROWD and self.device.may_wait:
            self._is_gathering = True
            behind_s = max(self.device.present_s(now()) - rate.t, 0.0) if rate else 0.0
            self._gather(GATHERED_S - behind_s)

    def _follow_streams(self) -> None:
        feeds = {number: inlet.feed for number, inlet in self.device.inlets.items()}
        waiting = {(number, _why_unused(feed)) for number, feed in feeds.items() if not feed.lane}
        for number, cause in sorted(waiting - self._told_waiting):
            self.put(error_frame(f"stream {number}: {cause}; its samples are not used"))
        self._told_waiting = waiting
        has_eeg = any(feed.lane and feed.stream.kind == "eeg" for feed in feeds.values())
        self.types = RETURNED | {"eeg_bands"} if has_eeg and self.wants_eeg_bands else RETURNED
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
