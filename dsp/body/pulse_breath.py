"""Breathing rate from the beats of a pulse or an ECG, for someone who wears no belt.

Each breath changes the spacing of the beats, their height and the level between them (Karlen et al.
2013). So do the vessels' own slow waves, but those wander, whereas a breath keeps its rate.
"""

import math

import numpy as np

from insula.dsp.arrays import Array, fast_kernel, kernel
from insula.dsp.body.breath import BreathReading
from insula.dsp.heart.wavelet import Waveform
from insula.dsp.reasons import Reason

# Longer tells rates apart more finely, and follows a change later.
WINDOW_S = 32.0
# A rate needs this much of the window in valid intervals, and one in the last OLDEST_S.
LEAST_CLEAN_S, OLDEST_S = 22.0, 6.0
SLOWEST_PER_MIN, STEP_PER_MIN, N_RATES = 3.0, 0.5, 103
# Beats cannot show a swing of more than half their own rate.
FASTEST_SHARE = 0.47
# Rates below this count for less, since the vessels' waves lie there. Slow breathing swings the
# heart so far that it still shows.
VESSELS_PER_MIN = 7.5
# How far the spacing, the height and the level are believed. A pulse's height follows the vessels
# most, and an ECG's level its electrodes.
WEIGHTS: dict[Waveform, Array] = {"ppg": np.array([1, 0.5, 1]), "ecg": np.array([1, 1, 0.3])}
# A swing under this share of the interval, or of the height, may come from sampling alone.
FAINTEST_SHARE = 0.001
# One beat counts for no more than this many mean departures.
WILDEST = 3.0
# The spectra are averaged over about this long, to choose among the peaks of the newest.
MEMORY_S = 15.0
# A breath is no sine, so a peak at twice a rate speaks for it too, by this much.
HARMONIC_SHARE = 0.7
# Rates this near each other are one peak; the newest spectrum places it within NEAR of the average.
APART, NEAR = round(2.5 / STEP_PER_MIN), round(1.5 / STEP_PER_MIN)
# A pure swing in one series has a strength of 1. A valid rate has this strength on average, and
# most of it now. No other reaches RIVAL_SHARE of it. Lower gives more valid rates, and more wrong.
LEAST_STRENGTH, LEAST_STRENGTH_NOW, RIVAL_SHARE = 0.55, 0.39, 0.6


class PulseBreathMonitor:
    """Gives a reading each second, from the beats of the last `WINDOW_S`."""

    def __init__(self, kind: Waveform) -> None:
        self._weights = WEIGHTS[kind]
        self._average = np.zeros(N_RATES)
        self._n_seconds = 0

    def process(self, t: float, beats: Array) -> BreathReading:
        """Take a row for each valid beat up to `t`: its time, interval in ms, height and level."""
        self._n_seconds += 1
        if clean_s(beats) < LEAST_CLEAN_S or t - beats[-1, 0] > OLDEST_S:
            self._average *= math.exp(-1 / MEMORY_S)
            is_new = self._n_seconds < WINDOW_S
            return BreathReading(reason=Reason.WARMING_UP if is_new else Reason.TOO_FEW_BEATS)
        spectrum = _spectrum(beats, self._weights)
        per_min, strength, is_clear = _choose(spectrum, self._average, 1 - math.exp(-1 / MEMORY_S))
        if not is_clear:
            return BreathReading(per_min, reason=Reason.UNCLEAR_BREATH)
        return BreathReading(per_min, quality=min(0.5 + strength / 2, 1.0), reason="")


@kernel
def clean_s(beats: Array) -> float:
    total_ms = 0.0
    for index in range(len(beats)):
        total_ms += beats[index, 1]
    return total_ms / 1000


@fast_kernel
def _spectrum(beats: Array, weights: Array) -> Array:
    """Return the weighted sum of each series' share of power at each rate."""
    n_rates = int(
        (FASTEST_SHARE * 60 * len(beats) / clean_s(beats) - SLOWEST_PER_MIN) / STEP_PER_MIN
    )
    n_rates = max(min(n_rates, N_RATES), 0)
    swings, sums = _swings(beats), np.zeros((n_rates, len(weights)), np.complex128)
    for beat in range(len(beats)):
        turns = 2j * np.pi * (beats[beat, 0] - beats[0, 0]) / 60
        phasor, turn = np.exp(turns * SLOWEST_PER_MIN), np.exp(turns * STEP_PER_MIN)
        for rate in range(n_rates):
            for series in range(len(weights)):
                sums[rate, series] += phasor * swings[beat, series]
            phasor *= turn
    spectrum, power = np.zeros(N_RATES), np.empty(n_rates)
    for series in range(len(weights)):
        total = (FAINTEST_SHARE * len(beats)) ** 2
        for rate in range(n_rates):
            damping = 1 + (VESSELS_PER_MIN / (SLOWEST_PER_MIN + rate * STEP_PER_MIN)) ** 4
            power[rate] = (sums[rate, series].real ** 2 + sums[rate, series].imag ** 2) / damping
            total += power[rate] * STEP_PER_MIN * WINDOW_S / 60
        for rate in range(n_rates):
            spectrum[rate] += weights[series] * power[rate] / total
    return spectrum


@kernel
def _swings(beats: Array) -> Array:
    """Return each series less its trend, with no outliers, as a share of the interval or height."""
    n_beats = len(beats)
    means, swings = np.zeros(4), np.empty((n_beats, 3))
    for beat in range(n_beats):
        for column in range(4):
            means[column] += beats[beat, column] / n_beats
    for column in range(1, 4):
        slope = spread = departure = 0.0
        for beat in range(n_beats):
            slope += (beats[beat, 0] - means[0]) * (beats[beat, column] - means[column])
            spread += (beats[beat, 0] - means[0]) ** 2
        for beat in range(n_beats):
            trend = means[column] + slope / spread * (beats[beat, 0] - means[0])
            swings[beat, column - 1] = (beats[beat, column] - trend) / means[min(column, 2)]
            departure += abs(swings[beat, column - 1]) / n_beats
        for beat in range(n_beats):
            swing = swings[beat, column - 1]
            swings[beat, column - 1] = min(max(swing, -WILDEST * departure), WILDEST * departure)
    return swings


@kernel
def _choose(spectrum: Array, average: Array, gain: float) -> tuple[float, float, bool]:
    """Add a spectrum to the average. Return the rate, its strength, and whether it is clear."""
    first = round(SLOWEST_PER_MIN / STEP_PER_MIN)
    merits, best, tallest = np.empty(N_RATES), 0, 0.0
    for rate in range(N_RATES - 1, -1, -1):
        average[rate] += gain * (spectrum[rate] - average[rate])
        doubled = average[2 * rate + first] if 2 * rate + first < N_RATES else 0.0
        merits[rate] = average[rate] + HARMONIC_SHARE * min(average[rate], doubled)
        best = rate if rate == N_RATES - 1 or merits[rate] > merits[best] else best
        tallest = max(tallest, spectrum[rate])
    rival, top = 0.0, min(max(best, 1), N_RATES - 2)
    for rate in range(1, N_RATES - 1):
        if min(abs(rate - best), abs(rate - 2 * best - first)) > APART:
            rival = max(rival, merits[rate])
        if abs(rate - best) <= NEAR and spectrum[rate] > spectrum[top]:
            top = rate
    rise, fall = spectrum[top] - spectrum[top - 1], spectrum[top] - spectrum[top + 1]
    is_peak = rise > 0 and fall >= 0
    offset = 0.5 * (rise - fall) / (rise + fall) if is_peak else 0.0
    is_clear = (
        is_peak
        and merits[best] >= max(LEAST_STRENGTH, rival / RIVAL_SHARE)
        and spectrum[top] >= max(LEAST_STRENGTH_NOW, RIVAL_SHARE * tallest)
    )
    return SLOWEST_PER_MIN + (top + offset) * STEP_PER_MIN, merits[best], is_clear
