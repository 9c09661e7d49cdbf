"""Puts a live stream's stamps on the service's clock, whichever clock the device used."""

import math
import time
from collections.abc import Callable, Hashable, Iterable

import numpy as np

from insula.dsp.arrays import Array

# Stamps this close to the present are taken to be on a clock that we know.
NEAR_S = 5.0
# A stream that is not paced in real time may be this far from its siblings, on one clock.
SIBLING_REACH_S = 120.0
# Sparse streams are silent for long spells, so only a far larger leap shows a new clock.
SPARSE_LEAP_S = 1000.0
# A device's own clock is compared with ours once in this long, by its least delayed packet.
DRIFT_WINDOW_S = 10.0
# An error is worked off over this long, and no faster than a poor crystal drifts: a step, or a
# steeper slope, would look like a lost sample.
SLEW_S, STEEPEST_SLEW = 20.0, 300e-6


class Offset:
    """What to add to one clock's stamps. It changes only smoothly."""

    def __init__(self, seconds: float, stamp: float, follows_arrival: bool) -> None:
        self.follows_arrival = follows_arrival
        # One tuple, so that a sibling on another thread never sees half of a change.
        self._line = (seconds, stamp, 0.0)
        self._least_delay_s = math.inf
        self._window_ends = -math.inf

    def apply(self, stamps: Array) -> Array:
        seconds, since, slope = self._line
        return stamps * (1 + slope) + (seconds - since * slope) if slope else stamps + seconds

    def at(self, stamp: float) -> float:
        seconds, since, slope = self._line
        return seconds + slope * (stamp - since)

    def steer(self, stamp: float, error_s: float) -> None:
        slope = min(max(error_s / SLEW_S, -STEEPEST_SLEW), STEEPEST_SLEW)
        self._line = (self.at(stamp), stamp, slope)

    def observe(self, stamp: float, delay_s: float, now: float) -> None:
        self._least_delay_s = min(self._least_delay_s, delay_s)
        if now >= self._window_ends:
            is_real_time = abs(self._least_delay_s) < 1
            self.steer(stamp, self._least_delay_s if is_real_time else 0.0)
            self._least_delay_s, self._window_ends = math.inf, now + DRIFT_WINDOW_S


class StreamClock:
    """Tries its siblings' clocks, then LSL's and Unix time; failing those, it goes by arrival."""

    def __init__(
        self,
        device: Hashable,
        siblings: Callable[[], Iterable["StreamClock"]],
        on_leap: Callable[[str], None],
        is_sparse: bool,
        correction_s: float = 0.0,
    ) -> None:
        self.device = device
        self.name = ""
        """`lsl`, `unix` or `own`, once there has been a sample."""
        self.offset: Offset | None = None
        self.newest_s = -math.inf
        self._siblings, self._on_leap, self._is_sparse = siblings, on_leap, is_sparse
        self._correction_s = correction_s
        self._last_stamp = self._last_at = math.nan

    def correct(self, correction_s: float) -> None:
        """Take LSL's latest measure of the sender's clock."""
        self._correction_s = correction_s
        if self.offset and self.name == "lsl":
            self.offset.steer(self._last_stamp, correction_s - self.offset.at(self._last_stamp))

    def convert(self, stamps: Array, now: float) -> Array:
        """Return the stamps of a chunk that arrived at `now`, on the service's clock."""
        if self.offset and abs(stamps[-1] - self._last_stamp) < NEAR_S:
            return self._pass(self.offset, stamps, now)
        times = np.full(len(stamps), np.nan)
        known = np.flatnonzero(np.isfinite(stamps))
        # A device's clock leaps once, if at all: more in one chunk is left to the timeline.
        leaps = np.flatnonzero(np.abs(np.diff(stamps[known])) > NEAR_S)[:2] + 1
        for run in filter(len, np.split(known, leaps)):
            times[run] = self._pass(self._offset_for(stamps[run], now), stamps[run], now)
        return times

    def _pass(self, offset: Offset, stamps: Array, now: float) -> Array:
        times = offset.apply(stamps)
        self._last_stamp, self._last_at, self.newest_s = float(stamps[-1]), now, float(times[-1])
        if offset.follows_arrival:
            offset.observe(self._last_stamp, now - self.newest_s, now)
        return times

    def _offset_for(self, stamps: Array, now: float) -> Offset:
        first, last = float(stamps[0]), float(stamps[-1])
        if self.offset is None:
            self.offset = self._identify(first, last, now)
            return self.offset
        step_s = first - self._last_stamp
        unexplained_s = step_s - (now - self._last_at) if step_s > 0 else -step_s
        was_real_time = abs(self.newest_s - self._last_at) < NEAR_S
        if was_real_time and unexplained_s > (SPARSE_LEAP_S if self._is_sparse else NEAR_S):
            former, self.offset = self.offset, self._identify(first, last, now)
            if self.offset is not former:
                self._on_leap(f"its time stamps stepped {step_s:+.6g} s: set to the present again")
        return self.offset

    def _identify(self, first: float, last: float, now: float) -> Offset:
        def lands(offset_s: float, target_s: float, reach_s: float) -> bool:
            return first + offset_s - reach_s < target_s < last + offset_s + reach_s

        for sibling in self._siblings():
            if sibling is self or sibling.offset is None:
                continue
            is_unpaced = abs(sibling.newest_s - now) > NEAR_S
            is_kin = self.offset is None and (is_unpaced or sibling.device == self.device)
            reach_s = SIBLING_REACH_S if is_kin else NEAR_S
            same_host = abs(sibling._correction_s - self._correction_s) < 0.01
            if same_host and lands(sibling.offset.at(first), sibling.newest_s, reach_s):
                self.name = sibling.name
                return sibling.offset
        for name, offset_s in (("lsl", self._correction_s), ("unix", now - time.time())):
            if lands(offset_s, now, NEAR_S):
                self.name = name
                return Offset(offset_s, first, follows_arrival=False)
        self.name = "own"
        return Offset(now - last, last, follows_arrival=True)
