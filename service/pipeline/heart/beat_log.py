"""The recent beats, for the stages that work on a window of them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from insula.dsp.arrays import Array, Mask
from insula.dsp.body.history import Track
from insula.dsp.heart.runs import clean_s, newest_run
from insula.service.events.heart import Beat
from insula.service.pipeline.stage import LONGEST_LEAD_S

# Every beat has been given this long after it happened. A window that ends so long ago is whole,
# however the samples were chunked.
SETTLED_S = 1.0


class Beats(NamedTuple):
    times_s: Array
    ibi_ms: Array
    valid: Mask

    @property
    def clean_s(self) -> float:
        return clean_s(self.ibi_ms, self.valid)

    def after(self, start_s: float) -> "Beats":
        first = self.times_s.searchsorted(start_s, side="right")
        return Beats(self.times_s[first:], self.ibi_ms[first:], self.valid[first:])

    def unbroken(self, longest_gap_s: float, after_s: float = -math.inf) -> "Run":
        """Return the newest run, from valid beat to valid beat, with no longer gap than this."""
        times_s, ibi_ms, valid = self
        first, stop, clean_s, span_s, n_pairs = newest_run(*self, after_s, longest_gap_s)
        run = slice(first, stop)
        is_whole = stop - first == len(valid)
        beats = self if is_whole else Beats(times_s[run], ibi_ms[run], valid[run])
        return Run(beats, clean_s, span_s, n_pairs)


@dataclass(slots=True)
class Run:
    beats: Beats
    clean_s: float
    span_s: float
    """From the start of the first interval to the end of the last."""
    n_differences: int

    @property
    def clean_share(self) -> float:
        return min(self.clean_s / (self.span_s or 1.0), 1.0)


class BeatLog:
    """Keeps enough beats for a window of `length_s`, even if their stream has run ahead of it."""

    def __init__(self, length_s: float) -> None:
        self._length_s = length_s
        self._track, self._newest_s = self._new_track(), -math.inf

    def add(self, beat: Beat, excused: bool = False) -> None:
        """Keep a beat; one that is `excused` counts as valid."""
        if beat.t <= self._newest_s:  # The signals have begun again on an earlier clock.
            self._track = self._new_track()
        self._newest_s = beat.t
        self._track.append(beat.t, beat.ibi_ms, beat.valid or excused)

    def window(self, t: float) -> Beats:
        """Return the settled beats of the window that ends at `t`."""
        start_s = math.nextafter(t - self._length_s, math.inf)
        columns = self._track.between(start_s, math.nextafter(t - SETTLED_S, math.inf)).T.copy()
        return Beats(columns[0], columns[1], columns[2] > 0)

    def _new_track(self) -> Track:
        return Track(2, keep_s=self._length_s + 3 * LONGEST_LEAD_S)
