"""Which stream belongs to whom. Two people's signals are never mixed by a guess."""

import itertools
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.events.core import StreamStatus
from insula.service.limits import MAX_STREAMS_PER_PARTICIPANT
from insula.service.live.lane import Lane
from insula.service.pipeline.intake import WAVEFORM_STALE_S
from insula.service.signals import Chunk, Stream

# A device that reconnects may overlap its old link by this much, and still be taken for itself.
OVERLAP_S = 1.0
# Samples this far behind are dropped while the service is busy, so that it stays current.
LONGEST_LAG_S = 3.0
REMEMBERED_ASSIGNMENTS = 1024

_keys = itertools.count(1)


@dataclass
class Condition:
    """What a device has said of itself. None is unknown."""

    name: str | None = None
    battery: float | None = None
    contact: bool | None = None


@dataclass(eq=False)
class Feed:
    """A stream on offer from a live source. It waits while it has no lane."""

    stream: Stream
    participant: str
    source: str
    """`lsl` or `ingest`."""
    identity: Hashable
    """The same again when the stream dies and returns; not necessarily unique."""
    device: Hashable
    """Shared by the streams of one device; not necessarily unique."""
    on_move: Callable[[], None] = lambda: None
    condition: Condition = field(default_factory=Condition)
    """One object for all the streams of a device."""
    key: int = field(default_factory=lambda: next(_keys))
    lane: Lane | None = None
    opened_at: float = field(default_factory=now)
    arrived_at: float = field(default_factory=now)
    was_assigned: bool = False
    n_samples: int = 0
    n_shed: int = 0
    _was_current: bool = False
    _is_shedding: bool = False

    def push(self, chunk: Chunk, arrived_at: float, is_busy: bool = False) -> None:
        """Pass samples on, from any thread. `is_busy` says that more are queued behind them."""
        self.arrived_at = arrived_at
        if (lane := self.lane) is None or not len(chunk):
            return
        lag_s = arrived_at - chunk.times[-1]
        self._was_current |= lag_s < 1
        limit_s = 1.0 if self._is_shedding else LONGEST_LAG_S
        if is_busy and self._was_current and lag_s > limit_s and self.stream.kind != "markers":
            if not self._is_shedding:
                self.tell("overloaded", "the service cannot keep up: old samples are skipped")
            self._is_shedding = True
            self.n_shed += len(chunk)
            lane.pass_by(chunk, arrived_at)
            return
        self._is_shedding = False
        self.n_samples += len(chunk)
        lane.feed(chunk, arrived_at)

    def tell(self, status: str, message: str) -> None:
        if self.lane:
            self.lane.emit([self.status(status, message)])

    def status(self, status: str, message: str) -> StreamStatus:
        kind, name, rate_hz = self.stream.kind, self.stream.name, self.stream.rate_hz
        return StreamStatus(
            t=now(), kind=kind, status=status, name=name, rate_hz=rate_hz, message=message
        )


class Roster:
    """Lives on the event loop."""

    def __init__(self, lane_of: Callable[[str], Lane]) -> None:
        self.feeds: dict[int, Feed] = {}
        self._lane_of = lane_of
        self._by_participant: dict[str, list[Feed]] = {}
        self._waiting: list[Feed] = []
        self._remembered: dict[Hashable, list[str]] = {}

    def of(self, participant: str) -> list[Feed]:
        return self._by_participant.get(participant, [])

    def offer(self, feed: Feed) -> None:
        """Connect a stream to its participant, or leave it waiting to be assigned."""
        # Where two lookalikes were assigned, a returning one might be either: it is not guessed.
        if len(former := self._remembered.get(feed.identity, [])) == 1:
            feed.participant, feed.was_assigned = self._remembered.pop(feed.identity)[0], True
        lane = self._lane_of(feed.participant)
        self._enlist(feed)
        holder = self._holder(feed)
        if holder and _succeeds(feed, holder) and _is_silent(holder):
            self._connect(feed)
        elif holder or len(former) > 1 or self._device_waits(feed):
            self._wait(feed, lane)
        else:
            self._connect(feed)

    def withdraw(self, feed: Feed) -> None:
        if feed.key not in self.feeds:
            return
        was_connected = feed.lane is not None
        self._disconnect(feed)
        self._delist(feed)
        if feed.was_assigned and feed.source == "lsl":
            self._remember(feed)
        heirs = (other for other in self.of(feed.participant) if _succeeds(other, feed))
        if was_connected and (heir := next(heirs, None)):
            self._connect(heir)

    def assign(self, feed: Feed, participant: str) -> None:
        """Move a stream to a participant. One of theirs of the same kind is made to wait."""
        if feed.lane and feed.participant == participant:
            return
        self._lane_of(participant)
        self._check_room(participant)
        self._disconnect(feed)
        self._delist(feed)
        feed.participant, feed.was_assigned = participant, True
        self._remembered.pop(feed.identity, None)
        self._enlist(feed)
        self._connect(feed)

    def release(self, participant: str) -> None:
        """Leave a participant's streams waiting, for nobody, as when the participant is deleted."""
        for feed in self._by_participant.pop(participant, []):
            self._disconnect(feed)
            feed.participant, feed.was_assigned = "", False
            self._by_participant.setdefault("", []).append(feed)
            feed.on_move()
        self._remembered = {k: v for k, v in self._remembered.items() if participant not in v}

    def watch(self) -> None:
        """Let a device that has reconnected take over from its old link, once that is silent."""
        for feed in list(self._waiting):
            if (holder := self._holder(feed)) and _succeeds(feed, holder) and _is_silent(holder):
                self._connect(feed)

    def _holder(self, feed: Feed) -> Feed | None:
        kind = feed.stream.kind
        rivals = (other for other in self.of(feed.participant) if other.stream.kind == kind)
        return next((other for other in rivals if other.lane and kind != "markers"), None)

    def _device_waits(self, feed: Feed) -> bool:
        """Whether this is more from a device that had to wait, and so maybe another person's."""
        siblings = [o for o in self.of(feed.participant) if o.device == feed.device and o != feed]
        return bool(siblings) and not any(sibling.lane for sibling in siblings)

    def _connect(self, feed: Feed) -> None:
        lane = self._lane_of(feed.participant)
        if holder := self._holder(feed):
            self._disconnect(holder)
            self._wait(holder, lane)
        self._disconnect(feed)
        lane.open(feed.stream)
        feed.lane = lane
        feed.on_move()
        # What the device sent besides was waiting only for this.
        for other in self.of(feed.participant):
            if other.device == feed.device and not other.lane and not self._holder(other):
                self._connect(other)

    def _wait(self, feed: Feed, lane: Lane) -> None:
        self._waiting.append(feed)
        advice = f"assign it to a participant, in the dashboard or at /v1/streams/{feed.key}"
        lane.emit([feed.status("waiting", f"this may be another person's device: {advice}")])
        feed.on_move()

    def _disconnect(self, feed: Feed) -> None:
        lane, feed.lane = feed.lane, None
        if lane:
            lane.close(feed.stream)
        elif feed in self._waiting:
            self._waiting.remove(feed)

    def _check_room(self, participant: str) -> None:
        if len(self.of(participant)) >= MAX_STREAMS_PER_PARTICIPANT:
            raise InputError(
                f"participant {participant!r} has the limit of {MAX_STREAMS_PER_PARTICIPANT} "
                "streams: give each person their own participant id"
            )

    def _enlist(self, feed: Feed) -> None:
        self._check_room(feed.participant)
        self.feeds[feed.key] = feed
        self._by_participant.setdefault(feed.participant, []).append(feed)

    def _delist(self, feed: Feed) -> None:
        del self.feeds[feed.key]
        self._by_participant[feed.participant].remove(feed)
        if not self._by_participant[feed.participant]:
            del self._by_participant[feed.participant]

    def _remember(self, feed: Feed) -> None:
        former = self._remembered.setdefault(feed.identity, [])
        if feed.participant not in former:
            former.append(feed.participant)
        if len(self._remembered) > REMEMBERED_ASSIGNMENTS:
            del self._remembered[next(iter(self._remembered))]


def _succeeds(feed: Feed, holder: Feed) -> bool:
    """Whether one is the other, returned. Two that have run side by side are two devices."""
    ran_together = holder.arrived_at > feed.opened_at + OVERLAP_S
    is_newer = feed.key > holder.key
    return feed.identity == holder.identity and is_newer and not ran_together and not feed.lane


def _is_silent(feed: Feed) -> bool:
    return now() - feed.arrived_at > WAVEFORM_STALE_S
