"""Skin conductance: its level, its responses, and whether the electrodes are on the skin."""

from collections import deque
from typing import NamedTuple

from insula.dsp.arrays import Array
from insula.dsp.body.history import History, filed_at
from insula.dsp.body.rises import Rise, SlowSignal
from insula.dsp.body.summary import summarise
from insula.dsp.reasons import Reason

WINDOW_S = 60
# Dry electrodes read 0.05 uS on the driest wrists, and under 0.02 in air.
CONTACT_US = (0.03, 100.0)
# Sweat cannot change conductance this fast within a second; a shifting electrode can. Lower
# rejects more movement, and with it the steepest true responses.
STEEPEST_SHARE, STEEPEST_FLOOR_US = 0.25, 0.05
# Even the quietest skin moves a sensor's last digit in this time.
STUCK_S = 20
# The rebound after an artefact looks like a response.
SETTLE_S = 2

# Correia's (2021) threshold, and the span of rise times that Boucsein (2012) gives.
LEAST_AMPLITUDE_US = 0.01
RISE_S = (0.6, 10.0)
# A climb slower than this is the level drifting. Lower makes rise times longer.
LEAST_SLOPE_US_PER_S = 0.004
# Twice a wristband's step, so that a flickering last digit does not split a response.
HYSTERESIS_US = 0.002
# Sweat glands manage about 25 bursts a minute. More swings than this, of any length, are noise.
MOST_SWINGS_PER_MIN = 36


class SkinReading(NamedTuple):
    level_us: float
    responses_per_min: float
    latest: Rise
    quality: float
    reason: str


class SkinMonitor:
    """Reads one channel of conductance a second at a time, and adds it to a history."""

    def __init__(self, rate_hz: float, history: History) -> None:
        self._signal = SlowSignal(rate_hz, LEAST_SLOPE_US_PER_S)
        self._history = history
        self._usable: deque[bool] = deque(maxlen=WINDOW_S)
        self._swings: deque[int] = deque(maxlen=WINDOW_S // 3)
        self._responses: deque[Rise] = deque()
        self._stuck_s = 0
        self._last_us = 0.0
        self._fault_s = -float("inf")

    def process(self, t: float, times: Array, samples: Array, lost: float) -> SkinReading:
        """Take the (n_samples, 1) that end at `t`, of which a share was `lost`."""
        times, smooth, rises = self._signal.process(times, samples, HYSTERESIS_US)
        swings = [rise for rise in rises if rise.amplitude >= LEAST_AMPLITUDE_US]
        self._swings.append(len(swings))
        level_us, low_us, high_us, _ = summarise(samples)
        reason = Reason.MISSING if lost > 0.5 else self._fault(level_us, low_us, high_us)
        if reason:
            self._fault_s = t
        elif t - self._fault_s <= SETTLE_S:
            reason = Reason.SETTLING
        else:
            self._history.eda.extend(times, smooth)
            self._add_responses(t, swings)
        return self._reading(t, level_us, reason)

    def _fault(self, level_us: float, low_us: float, high_us: float) -> str:
        self._stuck_s = self._stuck_s + 1 if low_us == high_us == self._last_us else 0
        self._last_us = high_us
        if low_us < CONTACT_US[0]:
            return Reason.NO_CONTACT
        if high_us > CONTACT_US[1]:
            return Reason.SATURATED
        if self._stuck_s >= STUCK_S:
            return Reason.FLAT
        if high_us - low_us > STEEPEST_FLOOR_US + STEEPEST_SHARE * level_us:
            return Reason.ARTEFACT
        return Reason.NOISE if 3 * sum(self._swings) > MOST_SWINGS_PER_MIN else ""

    def _add_responses(self, t: float, swings: list[Rise]) -> None:
        for rise in swings:
            if RISE_S[0] <= rise.rise_s <= RISE_S[1] and rise.peak_s - rise.rise_s > self._fault_s:
                self._responses.append(rise)
                self._history.responses.append(filed_at(rise.peak_s, t), *rise[1:])

    def _reading(self, t: float, level_us: float, reason: str) -> SkinReading:
        self._usable.append(not reason)
        while self._responses and self._responses[0].peak_s < t - WINDOW_S:
            self._responses.popleft()
        usable_s = self._usable.count(True)
        # Too short a time would turn one response into an alarming rate.
        per_min = 60 * len(self._responses) / max(usable_s, WINDOW_S / 2)
        latest = self._responses[-1] if self._responses else Rise(0.0, 0.0, 0.0)
        quality = 0.0 if reason else usable_s / len(self._usable)
        return SkinReading(level_us, per_min, latest, quality, reason)
