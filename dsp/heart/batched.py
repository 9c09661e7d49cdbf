"""Dates the intervals of a device that sends several seconds of them under one stamp."""

import math

from insula.dsp.heart.strap import PACKET_LAG_S

# Stamps this close are of one batch, whose intervals a bridge has passed on one by one.
ONE_BATCH_S = 0.1
# More than a device saves up: 15 s at the fastest pulse.
MOST_HELD = 64

Interval = tuple[float, float]
"""A time in seconds, and the interval that ends then, in milliseconds."""


class BatchedIntervals:
    """Lays a batch end to end, from the beat before it. Timely intervals keep their stamps.

    An interval that is stamped too late to follow the last is held. If the rest of its batch
    fills the time between, nothing was lost; if not, the batch ends at its stamp, after a gap.
    """

    def __init__(self) -> None:
        self._held: list[float] = []
        self._stamp_s = self._beat_s = -math.inf
        self._is_laid = False

    @property
    def is_holding(self) -> bool:
        return bool(self._held)

    def process(self, stamp_s: float, ibi_ms: float) -> list[Interval]:
        """Take the next interval, whose stamp is no earlier than the last. 0 is no beat."""
        dated: list[Interval] = []
        if stamp_s - self._stamp_s > ONE_BATCH_S or len(self._held) == MOST_HELD:
            dated, self._is_laid = self.flush(), False
        self._stamp_s = stamp_s
        self._held.append(ibi_ms)
        ends_s = self._beat_s + sum(self._held) / 1000
        if stamp_s - ends_s > max(PACKET_LAG_S, 1.5 * ibi_ms / 1000):
            return dated
        self._is_laid |= len(self._held) > 1
        if self._is_laid:
            return dated + self._lay(self._beat_s)
        self._held, self._beat_s = [], stamp_s
        return [*dated, (stamp_s, ibi_ms)]

    def flush(self) -> list[Interval]:
        """Give up what is held: no more of its batch is coming."""
        return self._lay(max(self._stamp_s - sum(self._held) / 1000, self._beat_s), ends=True)

    def shift(self, by_s: float) -> None:
        self._stamp_s += by_s
        self._beat_s += by_s

    def _lay(self, start_s: float, ends: bool = False) -> list[Interval]:
        held, self._held = self._held, []
        dated = []
        for count, ibi_ms in enumerate(held, 1):
            start_s = min(start_s + ibi_ms / 1000, self._stamp_s)
            self._beat_s = self._stamp_s if ends and count == len(held) else start_s
            dated.append((self._beat_s, ibi_ms))
        return dated
