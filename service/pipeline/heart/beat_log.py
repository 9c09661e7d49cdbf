"""The recent beats, for the stages that work on a window of them."""

from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array, Mask
from insula.dsp.ring import RingBuffer
from insula.service.events.heart import Beat

# Every beat has been given this long after it happened. A window that ends so long ago is whole,
# however the samples were chunked.
SETTLED_S = 1.0


class Beats(NamedTuple):
    times_s: Array
    ibi_ms: Array
    valid: Mask

    @property
    def clean_s(self) -> float:
        return float(self.ibi_ms @ self.valid) / 1000

    @property
    def span_s(self) -> float:
        """From the start of the first interval to the end of the last."""
        if not len(self.times_s):
            return 0.0
        return float(self.times_s[-1] - self.times_s[0] + self.ibi_ms[0] / 1000)

    @property
    def clean_share(self) -> float:
        return min(self.clean_s / (self.span_s or 1.0), 1.0)

    def after(self, start_s: float) -> "Beats":
        first = self.times_s.searchsorted(start_s, side="right")
        return Beats(self.times_s[first:], self.ibi_ms[first:], self.valid[first:])

    def unbroken(self, longest_gap_s: float) -> "Beats":
        """Return the newest run, from valid beat to valid beat, with no longer gap than this."""
        trusted = self.valid.nonzero()[0]
        if not len(trusted):
            return self.after(np.inf)
        times_s = self.times_s[trusted]
        breaks = (times_s[1:] - times_s[:-1] > longest_gap_s).nonzero()[0]
        run = slice(trusted[breaks[-1] + 1 if len(breaks) else 0], trusted[-1] + 1)
        return Beats(self.times_s[run], self.ibi_ms[run], self.valid[run])


class BeatLog:
    """Keeps the newest `capacity` beats, in order."""

    def __init__(self, capacity: int) -> None:
        self._rows = RingBuffer(capacity, 3)
        self._newest_s = -np.inf

    def add(self, beat: Beat, excused: bool = False) -> None:
        """Keep a beat; one that is `excused` counts as valid."""
        if beat.t <= self._newest_s:  # The signals have begun again on an earlier clock.
            self._rows = RingBuffer(self._rows.capacity, 3)
        self._newest_s = beat.t
        self._rows.write([[beat.t, beat.ibi_ms, beat.valid or excused]])

    def window(self, t: float, length_s: float) -> Beats:
        """Return the settled beats of the `length_s` before `t`."""
        rows = self._rows.latest(self._rows.capacity)
        first, stop = rows[:, 0].searchsorted((t - length_s, t - SETTLED_S), side="right")
        times_s, ibi_ms, valid = rows[first:stop].T.copy()
        return Beats(times_s, ibi_ms, valid > 0)
