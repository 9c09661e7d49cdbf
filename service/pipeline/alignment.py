"""Puts acceleration on the PPG's clock, whichever of the two arrives first."""

from collections import deque

import numpy as np

from insula.dsp.arrays import Array, kernel
from insula.dsp.ring import RingBuffer, read_ring, write_ring
from insula.service.pipeline.stage import LONGEST_LEAD_S, Block
from insula.service.signals import Kind

# How long, by the clock on the wall, PPG waits for acceleration that is connected but behind.
PATIENCE_S = 3.0
# A block is split only to release this much of it: each piece costs a pass through every stage.
WORTH_SPLITTING_S = 0.1


class MotionAlignment:
    """Holds each PPG sample until the acceleration of its moment is there, then attaches it.

    Acceleration is read one of its own periods earlier, so that interpolating never looks ahead.
    """

    def __init__(self) -> None:
        self.waiting: deque[tuple[Block, float]] = deque()
        self._motion: RingBuffer | None = None
        self._period_s = 0.0
        self._covered_s = -np.inf

    def add_ppg(self, block: Block, now: float) -> None:
        self.waiting.append((block, now))

    def add_acc(self, block: Block) -> None:
        if self._motion is None or self._period_s != 1 / block.rate_hz:
            self._motion = RingBuffer(int((LONGEST_LEAD_S + 4) * block.rate_hz) + 2, 4)
            self._period_s = 1 / block.rate_hz
        motion = self._motion
        motion.count = _write(block.times, block.values, motion.store, motion.count)
        self._covered_s = block.times.item(-1) + self._period_s

    def revise(self, kind: Kind, by_s: float) -> None:
        """Allow for a stream whose times have been put right."""
        if kind == "acc":
            self._motion, self._covered_s = None, -np.inf
        elif kind == "ppg":
            for block, _ in self.waiting:
                block.times = block.times + by_s

    def release(self, now: float, acc_is_flowing: bool) -> list[Block]:
        """Return the PPG that need wait no longer."""
        ready = []
        while self.waiting:
            block, since = self.waiting[0]
            last_s, is_overdue = block.times.item(-1), now - since > PATIENCE_S
            is_far_ahead = self.waiting[-1][0].times.item(-1) - last_s > LONGEST_LEAD_S
            if last_s <= self._covered_s or not acc_is_flowing or is_overdue or is_far_ahead:
                ready.append(self._attach(self.waiting.popleft()[0]))
                continue
            if self._covered_s - block.times.item(0) > WORTH_SPLITTING_S:
                count = int(block.times.searchsorted(self._covered_s, side="right"))
                ready.append(self._attach(block.part(slice(count), block.restart)))
                self.waiting[0] = (block.part(slice(count, None)), since)
            break
        return ready

    def _attach(self, block: Block) -> Block:
        block.acc_g = np.empty((len(block.times), 3))
        if (motion := self._motion) is None:
            block.acc_g.fill(np.nan)
        else:
            _interpolate(motion.store, motion.count, self._period_s, block.times, block.acc_g)
        return block


@kernel
def _write(times: Array, values: Array, store: Array, count: int) -> int:
    """Write time and three axes to a ring; an axis that the sensor lacks is 0."""
    rows = np.zeros((len(times), 4))
    for index in range(len(times)):
        rows[index, 0] = times[index]
        for axis in range(min(3, values.shape[1])):
            rows[index, 1 + axis] = values[index, axis]
    return write_ring(store, count, rows)


@kernel
def _interpolate(store: Array, count: int, period_s: float, times: Array, output: Array) -> None:
    """Fill in the acceleration at each time from the ring, or NaN."""
    history = read_ring(store, max(count - len(store) // 2, 0), count)
    after = len(history) - 1
    for index in range(len(times) - 1, -1, -1):
        t = times[index] - period_s
        while after > 0 and history[after - 1, 0] >= t:
            after -= 1
        before = max(after - 1, 0)
        span_s = history[after, 0] - history[before, 0]
        is_known = -1e-9 <= history[after, 0] - t <= 1.5 * period_s
        share = min((history[after, 0] - t) / span_s, 1.0) if 0 < span_s < 2 * period_s else 0.0
        for axis in range(1, 4):
            newer = history[after, axis] if is_known else np.nan
            output[index, axis - 1] = newer + share * (history[before, axis] - newer)
