"""Breathing rate from the beats of a pulse or an ECG, for someone who wears no belt.

Each breath changes the spacing of the beats, their height and the level between them (Karlen et al.
2013). So do the vessels' own slow waves, but those wander, whereas a breath keeps its rate.
"""

import math

import numpy as np

from insula.dsp.arrays import Array, fast_kernel, kernel
from insula.dsp.heart.wavelet import Waveform
from insula.dsp.reasons import Reason

# Longer tells rates apart more finely, and follows a change later.
WINDOW_S = 32.0
# A rate needs this much of the window in valid intervals, and one in the last OLDEST_S.
LEAST_CLEAN_S, OLDEST_S = 22.0, 6.0
SLOWEST_PER_MIN, STEP_PER_MIN, N_RATES = 3.0, 0.5, 103
_FIRST_STEP = round(SLOWEST_PER_MIN / STEP_PER_MIN)
# Beats cannot show a swing of more than half their own rate.
FASTEST_SHARE = 0.47
# Rates below this count for less, since the vessels' waves lie there. Slow breathing swings the
# heart so far that it still shows.
VESSELS_PER_MIN = 7.5
_DAMPING = 1 + (VESSELS_PER_MIN / (SLOWEST_PER_MIN + np.arange(N_RATES) * STEP_PER_MIN)) ** 4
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

    def process(self, t: float, beats: Array) -> tuple[float, float, str]:
        """Take a row for each valid beat up to `t`: its time, interval in ms, height and level.

        Return the breaths a minute, their quality, and why they are not valid, or "".
        """
        self._n_seconds += 1
        per_min, strength, is_clear = _follow(t, beats, self._weights, self._average)
        if is_clear:
            return per_min, min(0.5 + strength / 2, 1.0), ""
        if per_min:
            return per_min, 0.0, Reason.UNCLEAR_BREATH
        return 0.0, 0.0, Reason.WARMING_UP if self._n_seconds < WINDOW_S else Reason.TOO_FEW_BEATS


@kernel
def _follow(t: float, beats: Array, weights: Array, average: Array) -> tuple[float, float, bool]:
    """Return what `_choose` does, or a rate of 0 if the beats are too few."""
    total_ms, keep = 0.0, math.exp(-1 / MEMORY_S)
    for beat in range(len(beats)):
        total_ms += beats[beat, 1]
    clean_s = total_ms / 1000
    if clean_s < LEAST_CLEAN_S or t - beats[-1, 0] > OLDEST_S:
        for rate in range(N_RATES):
            average[rate] *= keep
        return 0.0, 0.0, False
    n_rates = int((FASTEST_SHARE * 60 * len(beats) / clean_s - SLOWEST_PER_MIN) / STEP_PER_MIN)
    powers = _powers(beats, _swings(beats), max(min(n_rates, N_RATES), 0))
    return _choose(_spectrum(powers, weights, len(beats)), average, 1 - keep)


@fast_kernel
def _swings(beats: Array) -> Array:
    """Return each series less its trend, with no outliers, as a share of the interval or height."""
    n_beats = len(beats)
    means, swings = np.empty(4), np.empty((3, n_beats))
    for column in range(4):
        total = 0.0
        for beat in range(n_beats):
            total += beats[beat, column]
        means[column] = total / n_beats
    for column in range(1, 4):
        slope = spread = departure = 0.0
        for beat in range(n_beats):
            slope += (beats[beat, 0] - means[0]) * (beats[beat, column] - means[column])
            spread += (beats[beat, 0] - means[0]) ** 2
        for beat in range(n_beats):
            trend = means[column] + slope / spread * (beats[beat, 0] - means[0])
            swings[column - 1, beat] = (beats[beat, column] - trend) / means[min(column, 2)]
            departure += abs(swings[column - 1, beat])
        widest = WILDEST * departure / n_beats
        for beat in range(n_beats):
            swings[column - 1, beat] = min(max(swings[column - 1, beat], -widest), widest)
    return swings


@fast_kernel
def _powers(beats: Array, swings: Array, n_rates: int) -> Array:
    """Return (3, n_rates): the periodogram of each series of swings.

    Each beat's phasor turns by a step from one rate to the next. The beats are innermost, and the
    phasors are split into their parts, so that the sums vectorise.
    """
    n_beats, powers = len(beats), np.empty((3, n_rates))
    cos, sin = np.empty(n_beats), np.empty(n_beats)
    step_cos, step_sin = np.empty(n_beats), np.empty(n_beats)
    for beat in range(n_beats):
        angle = 2 * np.pi * STEP_PER_MIN * (beats[beat, 0] - beats[0, 0]) / 60
        cos[beat], sin[beat] = 1.0, 0.0
        step_cos[beat], step_sin[beat] = math.cos(angle), math.sin(angle)
    for rate in range(-_FIRST_STEP, n_rates):
        spacing = height = level = 0j
        for beat in range(n_beats):
            x, y = cos[beat], sin[beat]
            spacing += complex(x * swings[0, beat], y * swings[0, beat])
            height += complex(x * swings[1, beat], y * swings[1, beat])
            level += complex(x * swings[2, beat], y * swings[2, beat])
            cos[beat] = x * step_cos[beat] - y * step_sin[beat]
            sin[beat] = x * step_sin[beat] + y * step_cos[beat]
        if rate >= 0:
            for series, total in enumerate((spacing, height, level)):
                powers[series, rate] = (total.real**2 + total.imag**2) / _DAMPING[rate]
    return powers


@fast_kernel
def _spectrum(powers: Array, weights: Array, n_beats: int) -> Array:
    """Return the weighted sum of each series' share of power at each rate."""
    spectrum = np.zeros(N_RATES)
    for series in range(len(powers)):
        total = 0.0
        for rate in range(powers.shape[1]):
            total += powers[series, rate]
        total = (FAINTEST_SHARE * n_beats) ** 2 + total * STEP_PER_MIN * WINDOW_S / 60
        gain = weights[series] / total
        for rate in range(powers.shape[1]):
            spectrum[rate] += gain * powers[series, rate]
    return spectrum


@kernel
def _choose(spectrum: Array, average: Array, gain: float) -> tuple[float, float, bool]:
    """Add a spectrum to the average. Return the rate, its strength, and whether it is clear."""
    merits, best, tallest = np.empty(N_RATES), 0, 0.0
    for rate in range(N_RATES - 1, -1, -1):
        average[rate] += gain * (spectrum[rate] - average[rate])
        doubled = average[2 * rate + _FIRST_STEP] if 2 * rate + _FIRST_STEP < N_RATES else 0.0
        merits[rate] = average[rate] + HARMONIC_SHARE * min(average[rate], doubled)
        best = rate if rate == N_RATES - 1 or merits[rate] > merits[best] else best
        tallest = max(tallest, spectrum[rate])
    rival, top = 0.0, min(max(best, 1), N_RATES - 2)
    for rate in range(1, N_RATES - 1):
        if min(abs(rate - best), abs(rate - 2 * best - _FIRST_STEP)) > APART:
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
