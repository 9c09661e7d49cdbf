"""Climbs from a trough to a peak: skin conductance responses, breaths and pulses alike."""

from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array, kernel
from insula.dsp.design import butterworth
from insula.dsp.filters import SosFilter

# Skin conductance and breath hold little above this, and smoothing there delays them by so much.
SMOOTHING_HZ, SMOOTHING_DELAY_S = 1.0, 0.225
KEPT_RATE_HZ = 4.0


class Rise(NamedTuple):
    peak_s: float
    amplitude: float
    rise_s: float


class RiseFinder:
    """Follows a smooth signal up and down, and reports each rise once it has turned back.

    A climb slower than `least_slope`, in units a second, counts as no climb, so that a rise that
    rides on a drift still begins and ends.
    """

    def __init__(self, least_slope: float = 0.0) -> None:
        self._least_slope = least_slope
        self._course = new_course()

    def process(self, times: Array, values: Array, hysteresis: float) -> list[Rise]:
        """Take (n_samples,) values. The signal has turned once it goes back by `hysteresis`."""
        found = np.empty((len(times) // 2 + 1, 3))
        count = follow_rises(self._course, times, values, self._least_slope, hysteresis, found)
        return [Rise(*row) for row in found[:count].tolist()] if count else []


class SlowSignal:
    """Smooths a slow signal of one channel, finds its rises, and thins it out for keeping."""

    def __init__(self, rate_hz: float, least_slope: float = 0.0) -> None:
        self._smoother = SosFilter(butterworth(rate_hz, None, SMOOTHING_HZ), 1)
        self._finder = RiseFinder(least_slope)
        self._step = max(1, int(rate_hz / KEPT_RATE_HZ))

    def process(
        self, times: Array, samples: Array, hysteresis: float
    ) -> tuple[Array, Array, list[Rise]]:
        """Take (n_samples, 1); return the times and values to keep, and the rises."""
        smooth = self._smoother.process(samples)[:, 0]
        rises = self._finder.process(times - SMOOTHING_DELAY_S, smooth, hysteresis)
        return times[:: self._step], smooth[:: self._step], rises


def new_course() -> Array:
    """Return where a signal is heading, its last extreme and its last trough: all unknown."""
    return np.full(5, np.nan)


@kernel
def follow_rises(
    course: Array, times: Array, values: Array, least_slope: float, hysteresis: float, found: Array
) -> int:
    """Put each rise in a row of `found`, which needs one for every other sample; count them."""
    direction, extreme_s, extreme, trough_s, trough = course
    count = 0
    for index in range(len(times)):
        t, value = times[index], values[index]
        if np.isnan(direction):
            # The first rise has no known trough, which leaves its amplitude NaN: it is skipped.
            direction, extreme_s, extreme = 1.0, t, value
        advance = direction * (value - extreme - least_slope * (t - extreme_s))
        if advance < -hysteresis:
            if direction < 0:
                trough_s, trough = extreme_s, extreme
            elif not np.isnan(trough):
                found[count, 0], found[count, 1] = extreme_s, extreme - trough
                found[count, 2] = extreme_s - trough_s
                count += 1
            direction = -direction
        elif advance < 0:
            continue
        extreme_s, extreme = t, value
    course[0], course[1], course[2] = direction, extreme_s, extreme
    course[3], course[4] = trough_s, trough
    return count
