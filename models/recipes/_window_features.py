"""Kinds of feature of (n, n_samples, n_channels) windows, in arithmetic that traces to ONNX."""

import numpy as np
from scipy import signal

from insula.dsp.arrays import Indices
from insula.dsp.spectra import EEG_BANDS_HZ
from insula.models.tracing import Tensor

# Log power is averaged over segments this long, so that one burst cannot rule a window.
SEGMENT_S = 0.5
BANDS_HZ = tuple(EEG_BANDS_HZ.values())
FLOOR_UV2 = 1e-4
# Pairs grow with the square of the channels, and a few minutes cannot teach more than these have.
MOST_PAIRED_CHANNELS = 12
# Added to each variance, as a share of their mean, since a common reference leaves one at zero.
RIDGE = 1e-3
# Enough for the smallest eigenvalue that the ridge allows.
N_SQUARINGS = 16
# The factors of e, e^2 and e^3 that come within 0.001 of log(1 + e), for e from 0 to 1.
LOG_CUBIC = (0.9875, -0.4084, 0.1146)


def spectral_shape(x: Tensor, rate_hz: float) -> Tensor:
    """Return log band power less its mean over bands: the level changes with each fitting."""
    length = round(SEGMENT_S * rate_hz)
    starts = np.arange(0, x.shape[1] - length + 1, length // 2)
    frequencies_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    bands = np.array([(frequencies_hz >= lo) & (frequencies_hz < hi) for lo, hi in BANDS_HZ])
    waves = np.fft.rfft(np.diag(signal.get_window("hann", length)), axis=0) / length
    segments = x.take((starts[:, None] + np.arange(length)).ravel(), axis=1)
    parts = np.vstack([waves.real, waves.imag]) @ segments.reshape(-1, length, x.shape[2])
    power = np.log(np.tile(bands, 2).astype(np.float64) @ (parts * parts) + FLOOR_UV2)
    power = power.reshape(-1, len(starts), len(bands), x.shape[2]).mean(axis=1)
    return (power - power.mean(axis=1, keepdims=True)).reshape(-1, len(bands) * x.shape[2])


def paired_channels(n_channels: int) -> Indices:
    """Return the channels whose covariance is taken: all, or an even spread of a large cap."""
    count = min(n_channels, MOST_PAIRED_CHANNELS)
    return np.arange(count) * n_channels // count


def log_covariance(x: Tensor) -> Tensor:
    """Return the upper triangle of the covariance's matrix logarithm (Arsigny et al. 2007)."""
    x = x.take(paired_channels(x.shape[2]), axis=2)
    x = x - x.mean(axis=1, keepdims=True)
    n = x.shape[2]
    level = (x * x).mean(axis=(1, 2), keepdims=True) + FLOOR_UV2
    covariance = x.swapaxes(1, 2) @ x / x.shape[1] + level * (RIDGE * np.eye(n))
    trace = level * (n * (1 + RIDGE))
    logarithm = _logarithm(covariance / trace) + np.log(trace) * np.eye(n)
    return logarithm.reshape(-1, n * n).take(np.flatnonzero(np.tri(n).T), axis=1)


def _logarithm(matrices: Tensor) -> Tensor:
    """For eigenvalues up to 1. ONNX finds none, but 1 / (1 - e) = (1 + e)(1 + e^2)(1 + e^4)..."""
    power, total = np.eye(matrices.shape[1]) - matrices, 0.0
    for _ in range(N_SQUARINGS):
        square = power @ power
        total = total - LOG_CUBIC[0] * power - LOG_CUBIC[1] * square
        total, power = total - LOG_CUBIC[2] * (square @ power), square
    return total
