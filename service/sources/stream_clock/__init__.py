"""Puts a live stream's stamps on the service's clock, whichever clock the device used."""

import math
import time
from collections.abc import Callable, Collection, Hashable, Iterable

import numpy as np

from insula.dsp.arrays import Array
from insula.service.clock import UNIX_TIME_S
from insula.service.signals import WAVEFORMS, Kind, Revision
from insula.service.sources.stream_clock.offset import Offset
from insula.service.sources.stream_clock.pace import STEADY_SHARE, Pace

# Stamps this close to the present are taken to be on a clock that we know...
NEAR_S = 5.0
# ...and so are those up to this old, since a stream may begin with samples that it had saved.
OLDEST_S = 90.0
# A stream that is not paced in real time may be this far from its siblings, on one clock.
SIBLING_REACH_S = 120.0
# Sparse streams are silent for long spells, so only a far larger leap shows a new clock.
SPARSE_LEAP_S = 1000.0
# Not even a replay has a gap this long.
LONGEST_GAP_S = 1e6
# How far ahead a steady stream must be for its times to be revised. LSL's clock is trusted more.
AHEAD_S, TRUSTED_AHEAD_S = 0.25, 2.0


def unit_s(stamp: float) -> float:
    """Return a stamp's unit: a second, unless it is Unix time in a smaller one."""
    if not stamp > UNIX_TIME_S[1]:
        return 1.0
    units_s = (1e-3, 1e-6, 1e-9)
    return next((unit for unit in units_s if UNIX_TIME_S[0] < stamp * unit < UNIX_TIME_S[1]), 1.0)


class StreamClock:
    """Tries its siblings' clocks, then LSL's and Unix time; failing those, it goes by arrival.

    `tell` takes a `stream` event's status and message.
    """

    def __init__(
        self,
        device: Hashable,
        siblings: Callable[[], Iterable["StreamClock"]],
        tell: Callable[[str, str], None],
        kinds: Collection[Kind],
        correction_s: float = 0.0,
    ) -> None:
        self.device = device
        self.offset: Offset | None = None
        self.revision: Revision | None = None
        """The latest news that earlier times were wrong, for each chunk to carry."""
        self.newest_s = -math.inf
        self._siblings, self._tell = siblings, tell
        self._is_waveform = not WAVEFORMS.isdisjoint(kinds)
        self._is_markers = set(kinds) == {"markers"}
        self._correction_s = correction_s
        self._last_stamp = self._last_at = math.nan
        self._pace = Pace(self._is_waveform)
        self._on_time_s, self._on_time_at = -math.inf, math.nan
        self._backlog_s = 0.0
        self._weighed: Offset | None = None

    @property
    def name(self) -> str:
        """`lsl`, `unix` or `own`, once there has been a sample."""
        return self.offset.name if self.offset else ""

    def correct(self, correction_s: float) -> None:
        """Take LSL's latest measure of the sender's clock."""
        self._correction_s = correction_s
        if self.offset and self.name == "lsl":
            self.offset.steer(self._last_stamp, correction_s - self.offset.at(self._last_stamp))

    def convert(self, stamps: Array, now: float) -> Array:
        """Return the stamps of a chunk that arrived at `now`, on the service's clock."""
        if (unit := unit_s(stamps.item(0))) != 1:
            stamps = stamps * unit
        if self.offset and abs(stamps.item(-1) - self._last_stamp) < NEAR_S:
            return self._follow(self.offset, stamps, now)
        times = np.full(len(stamps), np.nan)
        known = np.flatnonzero(np.abs(stamps) < 1e15)
        # A device's clock leaps once, if at all: more in one chunk is left to the timeline.
        leaps = np.flatnonzero(np.abs(np.diff(stamps[known])) > NEAR_S)[:2] + 1
        for run in filter(len, np.split(known, leaps)):
            times[run] = self._follow(self._offset_for(stamps[run], now), stamps[run], now)
        return times

    def _follow(self, offset: Offset, stamps: Array, now: float) -> Array:
        last = stamps.item(-1)
        if offset.successor is not self._weighed and offset.successor:
            offset = self._weigh(offset, offset.successor, last, now)
        if offset.name == "unix" and not self._is_waveform:
            offset.follow_wall_clock(last)
        times = offset.apply(stamps) if self._is_markers else self._paced(offset, stamps, now)
        self._last_stamp, self._last_at, self.newest_s = last, now, times.item(-1)
        return times

    def _paced(self, offset: Offset, stamps: Array, now: float) -> Array:
        pace, last = self._pace, stamps.item(-1)
        former_s, was_steady = pace.delay_s, pace.is_steady
        times = offset.apply(stamps)
        end_s = times.item(-1)
        advance_s = end_s - max(self.newest_s, end_s - LONGEST_GAP_S)
        if step_s := pace.step_s(len(stamps), advance_s, now - end_s, now):
            times = self._step(offset, step_s, stamps)
            end_s, advance_s = times.item(-1), advance_s - step_s
        pace.observe(len(stamps), advance_s, delay_s := now - end_s, now)
        if pace.is_steady and not was_steady:
            if revised := self._revised(offset, former_s, last, now):
                return revised.apply(stamps)
        elif pace.is_steady and not pace.is_early(delay_s):
            self._on_time_s, self._on_time_at = end_s + 1e-6, now
        if self.offset and self.name != "lsl" and (self._is_waveform or self.name == "own"):
            self.offset.follow_arrival(last, delay_s, now)
        return times

    def _step(self, offset: Offset, step_s: float, stamps: Array) -> Array:
        """Go on by a clock that has stepped: back in an earlier chunk, or forward in this one."""
        last = float(stamps[-1])
        seconds, new = offset.at(last) - step_s, offset.successor
        if new is None or new.revision or abs(new.at(last) - seconds) > AHEAD_S:
            name = "unix" if offset.name == "unix" else "own"
            new = offset.successor = Offset(name, seconds, last, self._pace.delay_s or 0.0)
        self.offset = new
        self._tell_step(step_s)
        times = new.apply(stamps)
        if step_s > 0:
            n_before = int(np.diff(stamps, prepend=self._last_stamp).argmax())
            times[:n_before] = offset.apply(stamps[:n_before])
        return times

    def _revised(
        self, offset: Offset, former_s: float | None, last: float, now: float
    ) -> Offset | None:
        """Put right a stream that has settled into real time, but far from the present."""
        delay_s = self._pace.delay_s or 0.0
        by_s = delay_s - max(former_s or 0.0, 0.0)
        is_trusted = offset.name == "lsl" or not self._is_waveform
        is_ahead = delay_s < -(TRUSTED_AHEAD_S if is_trusted else AHEAD_S)
        # A replay that is a little fast gets ahead too, but slowly.
        gain = ((former_s or 0.0) - delay_s) / max(now - self._on_time_at, 1.0)
        backlog_s, self._backlog_s = self._backlog_s, 0.0
        if not ((is_ahead and gain > 1.5 * STEADY_SHARE) or (backlog_s and delay_s > NEAR_S)):
            if backlog_s:
                self._tell("notice", f"it began with {backlog_s:.0f} s of saved samples")
            return None
        seconds = offset.at(last) + by_s
        known = (c for c in self._known(now) if -0.05 < seconds - c[1] < 1)
        name, seconds = next(known, ("own", seconds))
        by_s = seconds - offset.at(last)
        new = Offset(name, seconds, last, delay_s - by_s)
        new.revision = Revision(self._on_time_s, by_s)
        offset.successor = new
        self._adopt(new)
        return new

    def _weigh(self, offset: Offset, new: Offset, last: float, now: float) -> Offset:
        """Follow a sibling to a new offset, unless this stream's stamps were right as they were."""
        if self._is_waveform and not new.revision:
            return offset  # It will see the step in its own stamps.
        self._weighed = new
        if abs(now - last - new.at(last)) >= abs(now - last - offset.at(last)):
            return offset
        self._adopt(new)
        return self._weigh(new, new.successor, last, now) if new.successor else new

    def _adopt(self, new: Offset) -> None:
        self.offset = new
        if revision := new.revision:
            self.revision, by_s = revision, revision.by_s
            self._pace.shift(by_s)
            self.newest_s += by_s
            way = "ahead, as after sending saved samples" if by_s < 0 else "behind"
            self._tell("notice", f"its times were {abs(by_s):.3g} s {way}: set to the present")

    def _offset_for(self, stamps: Array, now: float) -> Offset:
        first, last = float(stamps[0]), float(stamps[-1])
        if self.offset is None:
            self.offset, self._on_time_at = self._identify(first, last, now, OLDEST_S), now
            age_s = now - last - self.offset.at(last)
            self._backlog_s = age_s + last - first if age_s > NEAR_S else 0.0
            return self.offset
        step_s = first - self._last_stamp
        unexplained_s = step_s - (now - self._last_at) if step_s > 0 else -step_s
        is_sparse = not self._is_waveform and not self._pace.is_steady
        was_real_time = abs(self.newest_s - self._last_at) < NEAR_S
        former = self.offset
        if was_real_time and unexplained_s > (SPARSE_LEAP_S if is_sparse else NEAR_S):
            self.offset = self._identify(first, last, now, NEAR_S)
        elif unexplained_s > LONGEST_GAP_S:
            self.offset = Offset("own", max(self.newest_s + 1, now) - first, first, 0.0)
        if self.offset is not former:
            self._pace = Pace(self._is_waveform)
            self._on_time_s, self._on_time_at = first + self.offset.at(first) - 1e-6, now
            self._tell_step(step_s)
        return self.offset

    def _tell_step(self, step_s: float) -> None:
        message = f"its time stamps stepped {step_s:+.6g} s: set to the present again"
        self._tell("discontinuity", message)

    def _known(self, now: float) -> tuple[tuple[str, float], ...]:
        return ("lsl", self._correction_s), ("unix", now - time.time())

    def _identify(self, first: float, last: float, now: float, oldest_s: float) -> Offset:
        for sibling in self._siblings():
            if sibling is self or sibling.offset is None:
                continue
            is_unpaced = abs(sibling.newest_s - now) > NEAR_S
            is_kin = self.offset is None and (is_unpaced or sibling.device == self.device)
            reach_s = SIBLING_REACH_S if is_kin else NEAR_S
            same_host = abs(sibling._correction_s - self._correction_s) < 0.01
            target = sibling.newest_s - sibling.offset.at(first)
            if same_host and first - reach_s < target < last + reach_s:
                return sibling.offset
        for name, offset_s in self._known(now):
            if first - NEAR_S < now - offset_s < last + oldest_s:
                return Offset(name, offset_s, first)
        return Offset("own", now - last, last, 0.0)
