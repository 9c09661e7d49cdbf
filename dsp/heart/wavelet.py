"""Turns each beat of a PPG or an ECG into one peak: a pulse's steepest rise, or the R wave."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from insula.dsp import filters, resample
from insula.dsp.arrays import Array, inlined, kernel
from insula.dsp.design import butterworth

Waveform = Literal["ppg", "ecg"]
Memory = tuple[filters.Memory, resample.Memory, filters.Memory]

# The wavelet is cut off this many widths from its centre.
WAVELET_REACH = 3.5
# Noise as strong as a beat moves its peak by this many widths; no peak is timed better than the
# second figure.
NOISE_WIDTHS, FINEST_WIDTHS = 0.6, 0.03


@dataclass(frozen=True)
class Profile:
    """How beats show in one kind of signal."""

    rate_hz: int
    """The rate at which the work is done."""
    drift_hz: float
    """Anything slower is baseline wander."""
    order: Literal[1, 2]
    """The wavelet is this derivative of a Gaussian."""
    width_s: float
    """The Gaussian's width. Wider rejects more noise, but makes noise look more like a beat."""
    shape_s: float
    """How far to each side of its peak a beat's shape is compared."""
    most_motion_g: float
    """The spread of acceleration that spoils a beat. A resting hand shows 0.01, and a walk 0.2."""
    has_steps: bool
    """Whether a sudden change is the sensor's doing, and not the heart's."""


PROFILES: dict[Waveform, Profile] = {
    "ppg": Profile(
        64, drift_hz=0.35, order=1, width_s=0.04, shape_s=0.3, most_motion_g=0.1, has_steps=True
    ),
    "ecg": Profile(
        256, drift_hz=2, order=2, width_s=0.012, shape_s=0.1, most_motion_g=np.inf, has_steps=False
    ),
}


class Wavelet:
    """Filters samples at any rate into a wave at the profile's rate, `delay_s` late."""

    def __init__(self, profile: Profile, rate_hz: float, n_columns: int) -> None:
        taps = _taps(profile)
        detrend = filters.SosFilter(butterworth(rate_hz, profile.drift_hz, None, 1), n_columns)
        resampler = resample.Resampler(rate_hz, profile.rate_hz, n_columns)
        wavelet = filters.FirFilter(taps, n_columns)
        self.memory: Memory = detrend.memory, resampler.memory, wavelet.memory
        self.delay_s = resampler.delay_s + (len(taps) // 2) / profile.rate_hz


@kernel
def timing_error_s(width_s: float, likeness: float) -> float:
    """Return the error to expect in the time of a peak that is this like the usual one."""
    noise = math.sqrt(max(1 / max(likeness, 0.2) ** 2 - 1, 0.0))
    return width_s * math.hypot(NOISE_WIDTHS * noise, FINEST_WIDTHS)


@inlined
def transform(memory: Memory, rows: Array, n_columns: int) -> Array:
    """Return the waves of the rows' first columns, taking NaN for 0."""
    detrend, resampler, wavelet = memory
    columns = np.empty((len(rows), n_columns))
    for index in range(len(rows)):
        for column in range(n_columns):
            columns[index, column] = 0.0 if np.isnan(rows[index, column]) else rows[index, column]
    filters.run_sos(detrend, columns)
    waves = resample.resample(resampler, columns)
    filters.run_fir(wavelet, waves)
    return waves


def _taps(profile: Profile) -> Array:
    width = profile.width_s * profile.rate_hz
    half = round(WAVELET_REACH * width)
    x = np.arange(-half, half + 1) / width
    taps = (-x if profile.order == 1 else 1 - x**2) * np.exp(-(x**2) / 2)
    return np.asarray(taps - taps.mean())
