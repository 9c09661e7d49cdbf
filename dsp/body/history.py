"""A person's last few minutes, reduced to what features are computed from."""

import math
import struct
from array import array
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from functools import cache, partial

import numpy as np

from insula.dsp.arrays import Array

# Longer allows longer windows and older baselines, and costs a wristband 20 kB a minute.
HISTORY_S = 600.0
# Beats and peaks are recognised after the fact. What is older than this is settled.
LATE_S = 1.0
# Old rows are dropped each time that a track has grown by this share, and not one by one.
_SPARE_SHARE = 0.125


def filed_at(peak_s: float, t: float) -> float:
    """Return the time under which to keep a peak found in the second that ends at `t`.

    One that was slow to show is filed late, since a settled window must never change.
    """
    return max(peak_s, t - 1 - LATE_S)


class Track:
    """Rows in time order, with the time in column 0.

    Rows older than `keep_s` are dropped, and so are those that a clock going back leaves ahead.
    """

    __slots__ = ("_flat", "_full_at_s", "_pack", "_width", "keep_s", "newest_s")

    def __init__(self, n_values: int, keep_s: float = HISTORY_S) -> None:
        self.keep_s = keep_s
        self.newest_s = self._full_at_s = -math.inf
        self._width, self._pack = 1 + n_values, _packer(1 + n_values)
        # A plain array, since NumPy takes several times as long to add or find one row.
        self._flat = array("d")

    def append(self, *row: float) -> None:
        """Add one row: its time, then its values."""
        if not self.newest_s <= row[0] <= self._full_at_s:
            self._make_room(row[0])
        self.newest_s = row[0]
        self._flat.frombytes(self._pack(*row))

    def extend(self, *columns: Array) -> None:
        """Add rows, given as their times, then each column of values."""
        for row in zip(*(column.tolist() for column in columns), strict=True):
            self.append(*row)

    def between(self, start_s: float, end_s: float) -> Array:
        """Return the rows with `start_s` <= time < `end_s`."""
        values = self._cut(start_s, end_s)
        return np.ndarray((len(values) // self._width, self._width), float, values)

    def recent(self, start_s: float, end_s: float) -> list[Sequence[float]]:
        """As `between`, but quicker for a few rows among the newest."""
        flat, width = self._flat, self._width
        rows: list[Sequence[float]] = []
        at = len(flat) - width
        while at >= 0 and (t := flat[at]) >= start_s:
            if t < end_s:
                rows.insert(0, flat[at : at + width])
            at -= width
        return rows

    def clip(self, start_s: float, end_s: float) -> "Track":
        """Return a copy of one span."""
        clip = Track(self._width - 1)
        clip._flat = self._cut(start_s, end_s)
        if clip._flat:
            clip.newest_s = clip._flat[-self._width]
        return clip

    def _cut(self, start_s: float, end_s: float) -> "array[float]":
        width = self._width
        times = memoryview(self._flat)[::width]
        return self._flat[bisect_left(times, start_s) * width : bisect_left(times, end_s) * width]

    def _make_room(self, t: float) -> None:
        self._flat = self._cut(t - self.keep_s, t if t < self.newest_s else math.inf)
        self._full_at_s = t + _SPARE_SHARE * self.keep_s


@cache
def _packer(width: int) -> Callable[..., bytes]:
    return struct.Struct(f"{width}d").pack


@dataclass(slots=True)
class History:
    """Only what was valid is kept. A row that sums up a second is stamped with its middle."""

    eda: Track = field(default_factory=partial(Track, 1))
    """Smoothed conductance in microsiemens, about 4 times a second."""
    responses: Track = field(default_factory=partial(Track, 2))
    """Each skin conductance response's amplitude and rise time, at its peak."""
    resp: Track = field(default_factory=partial(Track, 1))
    """Smoothed respiration, about 4 times a second."""
    breaths: Track = field(default_factory=partial(Track, 3))
    """Each breath's amplitude, rise time and time since the last (NaN if unknown), at its peak."""
    ppg: Track = field(default_factory=partial(Track, 4))
    """Each second's mean, minimum, maximum and standard deviation, after a band-pass filter."""
    pulses: Track = field(default_factory=partial(Track, 1))
    """Each pulse's amplitude."""
    beats: Track = field(default_factory=partial(Track, 1))
    """Each beat's interval in milliseconds; NaN marks one that was invalid."""
    hr: Track = field(default_factory=partial(Track, 1))
    """Beats a minute, each second."""
    eeg: Track = field(default_factory=partial(Track, 5))
    """The shares of delta, theta, alpha, beta and gamma."""
    pupil: Track = field(default_factory=partial(Track, 3))
    """Each second's mean size, largest size and number of blinks."""
    spo2: Track = field(default_factory=partial(Track, 1))
    temp: Track = field(default_factory=partial(Track, 1))
    motion: Track = field(default_factory=partial(Track, 2))
    """Each second's intensity in g, and 1 if it was part of sustained movement."""
    exercise: Track = field(default_factory=partial(Track, 1))
    """Each second, 1 if the pulse wave looked like that of someone who exercises."""
    cues: Track = field(default_factory=partial(Track, 4))
    """What arousal is read from each second: log heart rate and sweating, each with its weight."""

    def keep_everything(self) -> None:
        """Drop nothing from now on. For a recording, whose length is bounded already."""
        for track in self._tracks():
            track.keep_s = np.inf

    def clip(self, start_s: float, end_s: float) -> "History":
        """Return a copy of one span, which lasts after this history has moved on."""
        return History(*(track.clip(start_s, end_s) for track in self._tracks()))

    def _tracks(self) -> Sequence[Track]:
        return [getattr(self, track.name) for track in fields(self)]
