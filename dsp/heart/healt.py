"""HEAL-T (Mayor Torres et al. 2016), made causal.

ICA, a moving average, RLS against the accelerometer and a Blackman-Harris band-pass clean each
window. A spectral peak is then selected, and verified against the last few rates. Filter lengths
are the published ones at 125 Hz, converted to the same durations.
"""

from collections import deque

import numpy as np
from scipy import fft

from insula.dsp.arrays import Array
from insula.dsp.design import blackman_harris
from insula.dsp.filters import FirFilter
from insula.dsp.heart.adaptive import rls_residual, without_motion_sources
from insula.dsp.heart.windows import RATE_HZ, WINDOW, Window

AVERAGE_TAPS = 3
BAND_TAPS = 19
# The band for a rate up to `FAST_BPM`, and for one above it.
BANDS_HZ = ((0.9, 2.5), (1.7, 3.5))
FAST_BPM = 120
# A candidate is a peak above this share of the highest.
PEAK_SHARE = 0.3
# It is verified if it lies within this share of the mean of the last few rates.
TOLERANCE = 0.1
N_RECENT = 4

# The paper's search cannot leave a wrong lock. Here a Bayes filter over the same spectra runs
# beside it. It chooses among the candidates, and restarts the search when this little of the
# belief is left within `TOLERANCE`.
LOST_SHARE = 0.3
# The filter's mean step in a second, and the floor under a spectrum that bounds one window's say.
STEP_BPM = 4.0
FLOOR = 0.02
# What a rate loses for lying on the acceleration's highest peak. Not all: a heart can beat in step
# with the feet.
MOTION_DISCOUNT = 0.5

N_FFT = 1024
_ALL_BPM = 60 * fft.rfftfreq(N_FFT, 1 / RATE_HZ)
_IN_RANGE = (_ALL_BPM >= 35) & (_ALL_BPM <= 220)
_BPM = _ALL_BPM[_IN_RANGE]
_TRANSITION = np.exp(-np.abs(_BPM[:, None] - _BPM) / STEP_BPM) + 1e-12


def _amplitudes(waves: Array) -> Array:
    """Return (n_rates, n_columns)."""
    return np.asarray(np.abs(fft.rfft(waves, N_FFT, axis=0)[_IN_RANGE]))


def _band_gain(band_hz: tuple[float, float]) -> Array:
    taps = blackman_harris(RATE_HZ, *band_hz, BAND_TAPS)
    # The tilt offsets the 1/f fall of drift and of the arm's swing, which so few taps let through.
    return np.asarray(_amplitudes(taps) * np.sqrt(_BPM))


# The band-pass is applied to the spectrum, where it has no delay and no start-up.
_BAND_GAINS = [_band_gain(band_hz) for band_hz in BANDS_HZ]


class HealT:
    """Turns each `Window`, in order, into a rate in BPM."""

    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=N_RECENT)
        self._belief = np.ones(len(_BPM))

    def update(self, window: Window) -> float:
        expected = sum(self._recent) / len(self._recent) if self._recent else 0.0
        pulse = _scaled(_spectrum(_clean(window)) * _BAND_GAINS[expected > FAST_BPM])
        motion = _scaled(np.linalg.norm(_amplitudes(window.acc[-WINDOW:]), axis=1))
        likelihood = pulse**2 * (1 - MOTION_DISCOUNT * motion) + FLOOR
        self._belief = (_TRANSITION @ self._belief) * likelihood
        self._belief /= self._belief.sum()
        if not self._recent or self._is_lost(expected):
            self._recent.clear()
            expected = float(_BPM[self._belief.argmax()])
        self._recent.append(_verified(pulse, self._belief, expected))
        return self._recent[-1]

    def _is_lost(self, expected: float) -> bool:
        near = np.abs(_BPM - expected) <= TOLERANCE * expected
        return bool(self._belief[near].sum() < LOST_SHARE)


def _clean(window: Window) -> Array:
    ppg = without_motion_sources(window.ppg, window.acc)
    smooth = FirFilter(np.ones(AVERAGE_TAPS) / AVERAGE_TAPS, ppg.shape[1]).process(ppg)
    return rls_residual(smooth, window.acc)[-WINDOW:]


def _spectrum(waves: Array) -> Array:
    amplitudes = _amplitudes(waves)
    return np.asarray(np.linalg.norm(amplitudes / (amplitudes.mean(axis=0) + 1e-30), axis=1))


def _scaled(amplitudes: Array) -> Array:
    return np.asarray(amplitudes / (amplitudes.max() + 1e-30))


def _verified(pulse: Array, belief: Array, expected: float) -> float:
    """Return the likeliest peak near the expected rate, or hold that rate if there is none."""
    inner = pulse[1:-1]
    peaks = 1 + np.flatnonzero((inner > pulse[:-2]) & (inner >= pulse[2:]) & (inner >= PEAK_SHARE))
    peaks = peaks[np.abs(_BPM[peaks] - expected) <= TOLERANCE * expected]
    return float(_BPM[peaks[belief[peaks].argmax()]]) if len(peaks) else expected
