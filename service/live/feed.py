"""One stream from a live source, on its way to a participant's lane."""

import itertools
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from insula.service.clock import now
from insula.service.events.core import StreamStatus
from insula.service.live.lane import Lane
from insula.service.signals import Chunk, Stream

# Samples this far behind are dropped while the service is busy, so that it stays current.
LONGEST_LAG_S = 3.0
# Longer than the 12 s between a watch's batches.
SILENT_S = 15.0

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
    origin: Hashable
    """Shared by the streams of one device, and maybe by all the devices of one bridge."""
    on_move: Callable[[], None] = lambda: None
    condition: Condition = field(default_factory=Condition)
    """One object for all the streams of a device."""
    device_name: str = ""
    """What tells its device from others of that origin, if anything does."""
    address: str = ""
    """Where it comes from, for a person to read."""
    named: str = field(init=False)
    """The participant that it gave as its own."""
    key: int = field(default_factory=lambda: next(_keys))
    lane: Lane | None = None
    opened_at: float = field(default_factory=now)
    arrived_at: float = field(default_factory=now)
    is_returning: bool = False
    """Whether it waits only because its device's old link is not yet known to be dead."""
    n_samples: int = 0
    n_shed: int = 0
    _was_current: bool = False
    _is_shedding: bool = False

    def __post_init__(self) -> None:
        self.named = self.participant

    @property
    def is_silent(self) -> bool:
        return self.stream.kind != "markers" and now() - self.arrived_at > SILENT_S

    def push(self, chunk: Chunk, arrived_at: float, is_busy: bool = False) -> None:
        """Pass samples on, from any thread. `is_busy` says that more are queued behind them."""
        if lane := self.admit(chunk, arrived_at, is_busy):
            lane.feed(chunk, arrived_at)

    def admit(self, chunk: Chunk, arrived_at: float, is_busy: bool) -> Lane | None:
        """Count samples in, and return the lane that is to be fed them, if they are of use."""
        self.arrived_at = arrived_at
        if (lane := self.lane) is None or not (n_samples := len(chunk.times)):
            return None
        lag_s = arrived_at - chunk.times.item(-1)
        self._was_current |= lag_s < 1
        limit_s = 1.0 if self._is_shedding else LONGEST_LAG_S
        if is_busy and self._was_current and lag_s > limit_s and self.stream.kind != "markers":
            if not self._is_shedding:
                self.tell("overloaded", "the service cannot keep up: old samples are skipped")
            self._is_shedding = True
            self.n_shed += n_samples
            lane.pass_by(chunk, arrived_at)
            return None
        self._is_shedding = False
        self.n_samples += n_samples
        return lane

    def tell(self, status: str, message: str) -> None:
        if self.lane:
            self.lane.emit([self.status(status, message)])

    def status(self, status: str, message: str) -> StreamStatus:
        kind, name, rate_hz = self.stream.kind, self.stream.name, self.stream.rate_hz
        return StreamStatus(
            t=now(), kind=kind, status=status, name=name, rate_hz=rate_hz, message=message
        )

    def waiting(self, cause: str) -> StreamStatus:
        advice = f"assign it to a participant, in the dashboard or at /v1/streams/{self.key}"
        return self.status("waiting", f"{cause}: {advice}")
