"""The time of each printed line: by the board's own clock, by counting, or by its arrival."""

import numpy as np

from insula.dsp.arrays import Array

# Lines that come this many times faster than `--rate` are a recording that is being played, and are
# counted. Any slower, and it is the rate that is doubted: a sketch seldom keeps the one intended.
PLAYED_SPEED = 2.5
# A clock with no unit is in the largest of these that puts lines no further apart than this.
_UNITS_S = (1.0, 1e-3, 1e-6)
_LONGEST_STEP_S = {"waveform": 0.9, "points": 90.0}
# A clock that gains this much on ours between two lines has been misprinted, or set.
_LEAP_S = 5.0
# A silence this long is a reset or a loose cable, so a count does not run on through it.
_SILENCE_S = 1.0


class ArrivalClock:
    """The service fits an even clock to these stamps, and measures the true rate."""

    def stamps(self, values: Array, arrivals: Array) -> Array:
        return arrivals


class CountingClock:
    def __init__(self, rate_hz: float, start_s: float) -> None:
        self._period_s = 1 / rate_hz
        self._stamp_s, self._arrival_s = start_s, start_s

    def stamps(self, values: Array, arrivals: Array) -> Array:
        waits = np.diff(arrivals, prepend=self._arrival_s)
        steps = np.where(waits > _SILENCE_S, waits, self._period_s)
        stamps: Array = self._stamp_s + np.cumsum(steps)
        self._stamp_s, self._arrival_s = stamps[-1], arrivals[-1]
        return stamps


class ColumnClock:
    """Follows a column such as `millis()`, and goes by arrival across a reset or a wrap."""

    def __init__(self, column: int, unit_s: float, usual_step_s: float, start_s: float) -> None:
        self._column, self._unit_s, self._usual_step_s = column, unit_s, usual_step_s
        self._printed_s = np.nan
        self._stamp_s, self._arrival_s = start_s - usual_step_s, start_s

    def stamps(self, values: Array, arrivals: Array) -> Array:
        printed = values[:, self._column] * self._unit_s
        steps = np.diff(printed, prepend=self._printed_s)
        waits = np.diff(arrivals, prepend=self._arrival_s)
        follows = (steps >= 0) & (steps < waits + self._usual_step_s + _LEAP_S)
        steps = np.where(follows, steps, np.maximum(waits, self._usual_step_s))
        stamps: Array = self._stamp_s + np.cumsum(steps)
        self._printed_s, self._stamp_s, self._arrival_s = printed[-1], stamps[-1], arrivals[-1]
        return stamps


LineClock = ArrivalClock | CountingClock | ColumnClock


def column_clock(
    column: int, unit_s: float | None, values: Array, arrivals: Array, has_waveform: bool
) -> ColumnClock | None:
    """Judge a time column by the first lines. One that does not keep time is not used."""
    step = float(np.median(np.diff(values[:, column])))
    longest_s = _LONGEST_STEP_S["waveform" if has_waveform else "points"]
    unit_s = unit_s or next((unit for unit in _UNITS_S if step * unit <= longest_s), 0.0)
    keeps_up = step * unit_s * len(values) > 0.5 * (arrivals[-1] - arrivals[0])
    return ColumnClock(column, unit_s, step * unit_s, arrivals[0]) if keeps_up else None
