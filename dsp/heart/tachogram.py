"""Beat intervals as an evenly sampled series, and its spectrum."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from insula.dsp.arrays import Array, is_all, kernel

SERIES_HZ = 4.0
# A spline overshoots across a long gap, so one longer than this is bridged by a straight line.
LONGEST_CURVE_S = 3.0


def valid_beats(times_s: ArrayLike, ibi_ms: ArrayLike, valid: ArrayLike) -> tuple[Array, Array]:
    """Return the times and the intervals of the valid beats."""
    trusted = np.asarray(valid, np.bool_)
    return np.asarray(times_s, np.float64)[trusted], np.asarray(ibi_ms, np.float64)[trusted]


def even_series(times_s: Array, ibi_ms: Array) -> Array:
    """Return valid intervals, less their mean, at 4 Hz along a natural cubic spline."""
    if len(times_s) < 3:
        return np.empty(0)
    if not is_all(times_s[1:] > times_s[:-1]):
        raise ValueError("the times of valid beats must rise")
    series = spline_series(times_s, ibi_ms, LONGEST_CURVE_S)
    series -= mean(series)
    return series


def spline_series(times_s: Array, values: Array, longest_curve_s: float = np.inf) -> Array:
    """Return values at rising times as a 4 Hz series, straight across any longer gap."""
    return _sample_spline(times_s, values, _curvatures(times_s, values), longest_curve_s)


def periodogram(series: Array, n_segment: int) -> tuple[float, Array]:
    """Return the step in Hz and each bin's power, averaged over half-overlapping Hann segments."""
    n_fft = fft.next_fast_len(2 * n_segment, real=True)
    spectra = fft.rfft(_segments(series, _taper(n_segment), n_fft))
    return SERIES_HZ / n_fft, _mean_power(spectra, 2 / n_fft)


@lru_cache(maxsize=256)
def _taper(n_samples: int) -> Array:
    window = np.hanning(n_samples + 1)[:-1]
    return np.asarray(window / np.linalg.norm(window))


@kernel
def mean(values: Array) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


@kernel
def _segments(series: Array, taper: Array, n_fft: int) -> Array:
    step = max(len(taper) // 2, 1)
    segments = np.zeros(((len(series) - len(taper)) // step + 1, n_fft))
    for segment in range(len(segments)):
        for index in range(len(taper)):
            segments[segment, index] = taper[index] * series[segment * step + index]
    return segments


@kernel
def _mean_power(spectra: NDArray[np.complex128], scale: float) -> Array:
    power = np.zeros(spectra.shape[1])
    for segment in range(len(spectra)):
        for n in range(len(power)):
            value = spectra[segment, n]
            power[n] += (value.real**2 + value.imag**2) * scale / len(spectra)
    return power


@kernel
def _curvatures(times: Array, values: Array) -> Array:
    """Solve for the spline's second derivative at each knot. SciPy takes 30 times as long."""
    curvature, carried = np.zeros(len(times)), np.zeros(len(times))
    for knot in range(1, len(times) - 1):
        before, after = times[knot] - times[knot - 1], times[knot + 1] - times[knot]
        bend = (values[knot + 1] - values[knot]) / after
        bend -= (values[knot] - values[knot - 1]) / before
        pivot = 2 * (before + after) - before * carried[knot - 1]
        carried[knot] = after / pivot
        curvature[knot] = (6 * bend - before * curvature[knot - 1]) / pivot
    for knot in range(len(times) - 2, 0, -1):
        curvature[knot] -= carried[knot] * curvature[knot + 1]
    return curvature


@kernel
def _sample_spline(times: Array, values: Array, curvature: Array, longest_s: float) -> Array:
    series = np.empty(int((times[-1] - times[0]) * SERIES_HZ) + 1)
    knot = 0
    for index in range(len(series)):
        time = times[0] + index / SERIES_HZ
        while knot < len(times) - 2 and time > times[knot + 1]:
            knot += 1
        width = times[knot + 1] - times[knot]
        late = (time - times[knot]) / width
        early = 1 - late
        series[index] = early * values[knot] + late * values[knot + 1]
        if width <= longest_s:
            sag = (1 + early) * curvature[knot] + (1 + late) * curvature[knot + 1]
            series[index] -= sag * early * late * width**2 / 6
    return series
