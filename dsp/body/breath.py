"""Breaths, from a belt or any other signal that rises as the breath goes in."""

from collections import deque
from itertools import chain
from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.body.history import History, filed_at
from insula.dsp.body.rises import Rise, SlowSignal
from insula.dsp.body.summary import summarise
from insula.dsp.reasons import Reason

WINDOW_S = 60.0
# A turn must undo this share of the signal's recent interquartile range. Lower counts ripples as
# breaths; higher misses shallow ones.
TURN_SHARE = 0.4
LEAST_RANGE_S, RANGE_S = 2, 30
# Longer than a breath at the slowest pace that people train at, 3 a minute.
LONGEST_BREATH_S = 22.0
# More breaths give a steadier rate that follows a change later.
RATE_BREATHS = 5
LEAST_INTERVALS = 2
FLAT_S = 8
# Intervals whose deviation is this share of their mean have no rate to speak of.
MOST_VARIATION = 0.6
# Smoothed noise turns faster than resting breath does, and less evenly than fast breath.
FAST_PER_MIN, MOST_FAST_VARIATION, FAST_INTERVALS = 24.0, 0.2, 8


class BreathReading(NamedTuple):
    breaths_per_min: float = 0.0
    amplitude: float = 0.0
    interval_sd_s: float = 0.0
    latest_s: float = 0.0
    quality: float = 0.0
    reason: str = Reason.NO_BREATH


class BreathMonitor:
    """Reads one channel of respiration a second at a time, and adds it to a history."""

    def __init__(self, rate_hz: float, history: History) -> None:
        self._signal = SlowSignal(rate_hz)
        self._history = history
        self._recent: deque[list[float]] = deque(maxlen=RANGE_S)
        self._breaths: deque[Rise] = deque()
        self._flat_s = 0

    def process(self, t: float, times: Array, samples: Array, lost: float) -> BreathReading:
        """Take the (n_samples, 1) that end at `t`, of which a share was `lost`."""
        hysteresis = TURN_SHARE * self._recent_range()
        times, smooth, breaths = self._signal.process(times, samples, hysteresis)
        self._recent.append(smooth.tolist())
        _, low, high, _ = summarise(samples)
        self._flat_s = self._flat_s + 1 if low == high else 0
        if lost > 0.5 or self._flat_s >= FLAT_S:
            self._breaths.clear()
            return BreathReading(reason=Reason.MISSING if lost > 0.5 else Reason.FLAT)
        intervals_s = [self._add(breath) for breath in breaths]
        reading = self._reading(t)
        if reading.reason != Reason.NOISE:
            self._history.resp.extend(times, smooth)
            for breath, interval_s in zip(breaths, intervals_s, strict=True):
                self._history.breaths.append(filed_at(breath.peak_s, t), *breath[1:], interval_s)
        return reading

    def _recent_range(self) -> float:
        if len(self._recent) < LEAST_RANGE_S:
            return np.inf
        ordered = sorted(chain.from_iterable(self._recent))
        return ordered[3 * len(ordered) // 4] - ordered[len(ordered) // 4]

    def _add(self, breath: Rise) -> float:
        """Note a breath, and return the time since the one before it."""
        interval_s = breath.peak_s - self._breaths[-1].peak_s if self._breaths else np.nan
        self._breaths.append(breath)
        return interval_s

    def _reading(self, t: float) -> BreathReading:
        if self._breaths and self._breaths[-1].peak_s < t - LONGEST_BREATH_S:
            self._breaths.clear()
        while self._breaths and self._breaths[0].peak_s < t - WINDOW_S:
            self._breaths.popleft()
        if len(self._breaths) <= LEAST_INTERVALS:
            return BreathReading()
        peaks_s, amplitudes, _ = np.array(self._breaths).T
        intervals_s = np.diff(peaks_s)
        deviation_s = float(intervals_s.std(ddof=1))
        variation = deviation_s / float(intervals_s.mean())
        reason = _doubt(intervals_s, variation)
        return BreathReading(
            60 / float(intervals_s[-RATE_BREATHS:].mean()),
            float(amplitudes[-RATE_BREATHS:].mean()),
            deviation_s,
            float(peaks_s[-1]),
            0.0 if reason else 1 - variation,
            reason,
        )


def _doubt(intervals_s: Array, variation: float) -> str:
    fast = intervals_s.mean() < 60 / FAST_PER_MIN
    if fast and (variation > MOST_FAST_VARIATION or len(intervals_s) < FAST_INTERVALS):
        return Reason.NOISE
    return Reason.IRREGULAR if variation > MOST_VARIATION else ""
