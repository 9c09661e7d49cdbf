"""Spectra of windows, and their power in bands. Time is the last axis but one throughout."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from insula.dsp.arrays import Array, as_samples, kernel

Band = tuple[float, float]

EEG_BANDS_HZ: dict[str, Band] = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 45.0),
}


def spectrum(windows: Array) -> NDArray[np.complex128]:
    """Return (..., n_bins, n_channels) under a Hann window, less the mean.

    It is scaled so that its squared magnitudes sum to the variance.
    """
    centred = windows - windows.mean(axis=-2, keepdims=True)
    centred *= _taper(windows.shape[-2])
    return np.asarray(fft.rfft(centred, axis=-2))


def power_spectrum(window: Array, n_bins: int) -> Array:
    """Return the squares of the first bins of one window's `spectrum`, in a third of the time."""
    taper = _taper(len(window))[:, 0]
    return _squared(fft.rfft(_tapered(as_samples(window, window.shape[1]), taper)), n_bins)


def band_power(
    windows: Array, rate_hz: float, bands_hz: Iterable[Band] = EEG_BANDS_HZ.values()
) -> Array:
    """Return (..., n_bands, n_channels) in the samples' unit squared; 0 above Nyquist."""
    bins = band_bins(windows.shape[-2], rate_hz, tuple(bands_hz))
    if windows.ndim == 2:
        return np.asarray(bins @ power_spectrum(windows, bins.shape[1]))
    amplitudes = spectrum(windows)[..., : bins.shape[1], :]
    return np.asarray(bins @ (amplitudes.real**2 + amplitudes.imag**2))


@lru_cache(maxsize=64)
def band_bins(n_samples: int, rate_hz: float, bands_hz: tuple[Band, ...]) -> Array:
    """Return (n_bands, n_bins): the share of each bin's width that lies in each band.

    Sharing the bins at an edge keeps power from jumping when the rate is a little off. Bins above
    the highest band are left off.
    """
    low, high = np.array(bands_hz).T[:, :, None] * n_samples / rate_hz
    centres = np.arange(min(n_samples // 2, int(high.max() + 0.5)) + 1)
    return np.asarray(
        np.clip(np.minimum(centres + 0.5, high) - np.maximum(centres - 0.5, low), 0, 1)
    )


@lru_cache(maxsize=64)
def _taper(n_samples: int) -> Array:
    hann = np.sin(np.pi * np.arange(n_samples) / n_samples) ** 2
    return np.asarray(hann * np.sqrt(2 / (n_samples * (hann @ hann))))[:, None]


@kernel
def _tapered(window: Array, taper: Array) -> Array:
    """Return (n_channels, n_samples), less the mean: the FFT is faster along rows."""
    n_samples, n_channels = window.shape
    sums, rows = np.zeros(n_channels), np.empty((n_channels, n_samples))
    for index in range(n_samples):
        for channel in range(n_channels):
            sums[channel] += window[index, channel]
    for channel in range(n_channels):
        mean = sums[channel] / n_samples
        for index in range(n_samples):
            rows[channel, index] = (window[index, channel] - mean) * taper[index]
    return rows


@kernel
def _squared(rows: NDArray[np.complex128], n_bins: int) -> Array:
    power = np.empty((min(n_bins, rows.shape[1]), len(rows)))
    for channel in range(len(rows)):
        for n in range(len(power)):
            power[n, channel] = rows[channel, n].real ** 2 + rows[channel, n].imag ** 2
    return power
