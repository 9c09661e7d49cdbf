"""The intakes of values that come at their own stamps, such as a chest strap's intervals."""

import numpy as np

from insula.dsp.arrays import Array, Mask
from insula.dsp.heart.batched import BatchedIntervals, Interval
from insula.dsp.timeline.even_clock import LARGEST_VALUE, LONGEST_OVERLAP_S
from insula.service.events.core import StreamStatus
from insula.service.pipeline.intake.base import LATEST_S, Intake
from insula.service.pipeline.stage import Block
from insula.service.signals import Chunk, Stream

# Silence after which the stream is stale.
POINTS_STALE_S = 5.0
# No interval between beats is under 10 ms or over 10 s, so the value shows its own unit.
IBI_SECONDS_BELOW = 10.0
# Not even a false or missed beat gives an interval outside these. Devices use 65535 for "none".
POSSIBLE_IBI_MS = (100.0, 10_000.0)


class PointsIntake(Intake):
    """Repeats are dropped. Only the first channel is read."""

    stale_after_s = POINTS_STALE_S

    def __init__(self, stream: Stream, now: float) -> None:
        super().__init__(stream, now)
        self._newest_s = -np.inf
        self._shift_s = 0.0
        self._at_newest: set[float] = set()

    def take(self, chunk: Chunk) -> list[Block | StreamStatus]:
        extent_s = float(chunk.times[-1] - chunk.times[0])
        self._note_arrival(chunk, extent_s * len(chunk) / max(len(chunk) - 1, 1))
        notices, times, values = self._in_order(chunk.times, chunk.values[:, 0])
        return notices + self._points(Chunk(self.stream, times, values[:, None]))

    def _shift(self, by_s: float) -> None:
        self._newest_s += by_s

    def _in_order(
        self, stamps: Array, values: Array
    ) -> tuple[list[Block | StreamStatus], Array, Array]:
        notices: list[Block | StreamStatus] = []
        times = np.full(len(stamps), np.nan)
        # One packet may hold equal values under one stamp: only an earlier packet's are repeats.
        earlier = (self._newest_s, set(self._at_newest))
        for index, value in enumerate(values.tolist()):
            if not abs(value) < LARGEST_VALUE:
                continue
            t = stamps[index] + self._shift_s
            if t < self._newest_s - LONGEST_OVERLAP_S:
                message = f"its time stamps stepped back {self._newest_s - t:.3g} s"
                notices.append(self.status(self._newest_s, "discontinuity", message))
                self._shift_s += self._newest_s + 1 - t
                t = self._newest_s + 1
            if t < self._newest_s or (t == earlier[0] and value in earlier[1]):
                continue
            if t > self._newest_s or len(self._at_newest) > 64:
                self._newest_s, self._at_newest = float(t), set()
            self._at_newest.add(value)
            times[index] = t
        fresh = np.isfinite(times)
        return notices, times[fresh], values[fresh]


class IntervalIntake(PointsIntake):
    """Intervals in milliseconds, each near the time of its own beat."""

    impossible = "intervals that no heart gives, or impossible times"

    def __init__(self, stream: Stream, now: float) -> None:
        super().__init__(stream, now)
        self._batched = BatchedIntervals()

    def take(self, chunk: Chunk) -> list[Block | StreamStatus]:
        ibi_ms = self._in_ms(chunk)
        self._note_arrival(chunk, float(ibi_ms[ibi_ms > 0].sum()) / 1000)
        if self._batched.is_holding:  # The rest of a batch is awaited, and so is no repeat.
            self._at_newest.clear()
        notices, times, ibi_ms = self._in_order(chunk.times, ibi_ms)
        dated = map(self._batched.process, times.tolist(), ibi_ms.tolist())
        return notices + self._dated([interval for part in dated for interval in part])

    def end_delivery(self) -> list[Block | StreamStatus]:
        return self._dated(self._batched.flush())

    def _shift(self, by_s: float) -> None:
        super()._shift(by_s)
        self._batched.shift(by_s)

    def _possible(self, chunk: Chunk) -> Mask | None:
        """A device with no contact sends 0, and NaN is a lost value: neither is a fault."""
        ibi_ms = self._in_ms(chunk)
        is_wild = (ibi_ms != 0) & ((ibi_ms < POSSIBLE_IBI_MS[0]) | (ibi_ms > POSSIBLE_IBI_MS[1]))
        if not is_wild.any():
            return super()._possible(chunk)
        possible: Mask = ~is_wild & (np.abs(chunk.times) < LATEST_S)
        return possible

    def _in_ms(self, chunk: Chunk) -> Array:
        values = chunk.values[:, 0]
        if self.stream.unit:
            return values
        return values * np.where(np.abs(values) < IBI_SECONDS_BELOW, 1000.0, 1.0)

    def _dated(self, intervals: list[Interval]) -> list[Block | StreamStatus]:
        if not intervals:
            return []
        times, ibi_ms = map(np.array, zip(*intervals, strict=True))
        return self._points(Chunk(self.stream, times, ibi_ms[:, None]))
