"""The difference between one clock and the service's, shared by all the streams on that clock."""

import math
import time

from insula.dsp.arrays import Array
from insula.service.signals import Revision

# A device's clock is compared with ours once in this long, by its least delayed packet.
DRIFT_WINDOW_S = 10.0
# An error is worked off over this long, and no faster than a poor crystal drifts: a step, or a
# steeper slope, would look like a lost sample.
SLEW_S, STEEPEST_SLEW = 20.0, 300e-6
# Unix stamps are true to begin with. If their delay changes by this much at once, the link has.
LINK_CHANGE_S = 0.03


class Offset:
    """What to add to one clock's stamps. It changes only smoothly: a step makes a successor."""

    def __init__(self, name: str, seconds: float, stamp: float, delay_s: float = math.inf) -> None:
        """`delay_s` is how late the least delayed packets should be; by default, as at first."""
        self.name = name
        """`lsl`, `unix` or `own`."""
        self.successor: Offset | None = None
        self.revision: Revision | None = None
        """Set if this one succeeds an offset that was wrong, rather than a clock that stepped."""
        # One tuple, so that a sibling on another thread never sees half of a change.
        self._line = (seconds, stamp, 0.0)
        self._delay_s = delay_s
        self._least_delay_s = math.inf
        self._window_ends: float | None = None
        self._wall_s = _wall_s()

    def apply(self, stamps: Array) -> Array:
        seconds, since, slope = self._line
        return stamps * (1 + slope) + (seconds - since * slope) if slope else stamps + seconds

    def at(self, stamp: float) -> float:
        seconds, since, slope = self._line
        return seconds + slope * (stamp - since)

    def steer(self, stamp: float, error_s: float) -> None:
        slope = min(max(error_s / SLEW_S, -STEEPEST_SLEW), STEEPEST_SLEW)
        self._line = (self.at(stamp), stamp, slope)

    def follow_arrival(self, stamp: float, delay_s: float, now: float) -> None:
        self._least_delay_s = min(self._least_delay_s, delay_s)
        if self._window_ends is None:
            self._window_ends = now + DRIFT_WINDOW_S
        elif now >= self._window_ends:
            error_s = self._least_delay_s - self._delay_s
            if self.name == "unix" and not abs(error_s) < LINK_CHANGE_S:
                self._delay_s, error_s = self._least_delay_s, 0.0
            self.steer(stamp, error_s if abs(error_s) < 1 else 0.0)
            self._least_delay_s, self._window_ends = math.inf, now + DRIFT_WINDOW_S

    def follow_wall_clock(self, stamp: float) -> None:
        """Keep Unix stamps right as this machine's clock is set, unless arrival already does."""
        if self._window_ends is None and abs(change_s := _wall_s() - self._wall_s) > 1e-3:
            self._line = (self.at(stamp) - change_s, stamp, 0.0)
            self._wall_s += change_s


def _wall_s() -> float:
    """How far the wall clock is ahead of a steady one. A thread may be paused between the two."""
    return max(time.time() - time.monotonic() for _ in range(2))
