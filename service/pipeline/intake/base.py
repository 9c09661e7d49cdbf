"""What every stream's intake does."""

import math
from itertools import compress

import numpy as np

from insula.dsp.arrays import Mask, as_series
from insula.dsp.timeline.even_clock import are_within
from insula.service.events.core import StreamStatus
from insula.service.pipeline.intake.batches import Batches
from insula.service.pipeline.stage import Block
from insula.service.signals import Chunk, Revision, Stream

# A stream that has just connected is given this much longer before it is stale.
FIRST_SAMPLE_S = 3.0
# No clock reads this many seconds, and beyond it a float cannot keep samples apart.
LATEST_S = 1e11
# A stream that keeps sending impossible samples is told of no more often than this.
DROP_REPORT_S = 60.0


class Intake:
    """Turns one stream's chunks into blocks. This base passes markers through as they are."""

    stale_after_s = np.inf
    impossible = "samples with an impossible time"

    def __init__(self, stream: Stream, now: float) -> None:
        self.stream = stream
        self.rate_hz = 0.0
        self.arrived_at = now + FIRST_SAMPLE_S
        self.stale = False
        self.is_asleep = False
        """Whether it is stale on purpose."""
        self._has_begun = False
        self.batches = Batches()
        self._revision: Revision | None = None
        self._restart = True
        self._told_at = -math.inf

    def usable(self, chunk: Chunk) -> Chunk:
        """Return the samples that can be true: the very same chunk, if all can."""
        if (possible := self._possible(chunk)) is None:
            return chunk
        labels = list(compress(chunk.labels, possible))
        times, values = chunk.times[possible], chunk.values[possible]
        return Chunk(self.stream, times, values, labels, chunk.revision)

    def tell_dropped(self, t: float) -> list[StreamStatus]:
        if self.arrived_at - self._told_at < DROP_REPORT_S:
            return []
        self._told_at = self.arrived_at
        return [self.status(t, "notice", f"it sends {self.impossible}: those are dropped")]

    def take(self, chunk: Chunk) -> list[Block | StreamStatus]:
        """Take a usable chunk. Raises InputError if the stream proves unusable."""
        return self._points(chunk)

    def end_delivery(self) -> list[Block | StreamStatus]:
        """Give what was waiting for the rest of its batch."""
        return []

    def flush(self) -> list[Block | StreamStatus]:
        """Give all that is held back."""
        return self.end_delivery()

    def revise(self, chunk: Chunk) -> float:
        """Move what is held, if a chunk says that earlier times were wrong. Return how far."""
        if chunk.revision is None or chunk.revision is self._revision:
            return 0.0
        self._revision = chunk.revision
        if not self._has_begun:
            return 0.0
        self._shift(chunk.revision.by_s)
        return chunk.revision.by_s

    def status(self, t: float, status: str, message: str = "") -> StreamStatus:
        stream = self.stream
        return StreamStatus(
            t=t,
            kind=stream.kind,
            status=status,
            name=stream.name,
            rate_hz=self.rate_hz,
            message=message,
        )

    def _shift(self, by_s: float) -> None:
        """Go on with times that are this much later than before."""

    def _possible(self, chunk: Chunk) -> Mask | None:
        """Return which samples can be true, or None if all can."""
        is_sound = are_within(as_series(chunk.times), LATEST_S)
        return None if is_sound else np.abs(chunk.times) < LATEST_S

    def _note_arrival(self, chunk: Chunk, span_s: float) -> None:
        self._has_begun = True
        self.batches.add(len(chunk.times), span_s, chunk.times.item(-1), self.arrived_at)

    def _points(self, chunk: Chunk) -> list[Block | StreamStatus]:
        if not len(chunk):
            return []
        restart, self._restart = self._restart, False
        missing = np.zeros(len(chunk), dtype=np.bool_)
        return [Block(self.stream, 0.0, chunk.times, chunk.values, missing, restart, chunk.labels)]
