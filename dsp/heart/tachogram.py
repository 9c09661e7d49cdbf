"""Beat intervals as an evenly sampled series, and its spectrum."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from insula.dsp.arrays import Array, is_all, kernel

SERIES_HZ = 4.0
# A spline overshoots across a long gap, so one longer than this is bridged by a straight line.
LONGEST_CURVE_S = 3.0


def even_series(times_s: ArrayLike, ibi_ms: ArrayLike, valid: ArrayLike) -> Array:
    """Return the valid intervals, less their mean, at 4 Hz along a natural cubic spline."""
    trusted = np.asarray(valid, dtype=np.bool_)
    times = np.asarray(times_s, dtype=np.float64)[trusted]
    intervals = np.asarray(ibi_ms, dtype=np.float64)[trusted]
    if len(times) < 3:
        return np.empty(0)
    if not is_all(times[1:] > times[:-1]):
        raise ValueError("the times of valid beats must rise")
    series = spline_series(times, intervals, LONGEST_CURVE_S)
    return np.asarray(series - series.sum() / len(series))


def spline_series(times_s: Array, values: Array, longest_curve_s: float = np.inf) -> Array:
    """Return values at rising times as a 4 Hz series, straight across any longer gap."""
    return _sample_spline(times_s, values, _curvatures(times_s, values), longest_curve_s)


def periodogram(series: Array, n_segment: int) -> tuple[float, Array]:
    """Return the step in Hz and each bin's power, averaged over half-overlapping Hann segments."""
    n_fft = fft.next_fast_len(2 * n_segment, real=True)
    starts = range(0, len(series) - n_segment + 1, max(n_segment // 2, 1))
    segments = np.array([series[start : start + n_segment] for start in starts])
    spectra = np.fft.rfft(segments * _taper(n_segment), n_fft)
    return SERIES_HZ / n_fft, (np.abs(spectra) ** 2).sum(axis=0) * (2 / n_fft / len(segments))


@lru_cache(maxsize=256)
def _taper(n_samples: int) -> Array:
    window = np.hanning(n_samples + 1)[:-1]
    return np.asarray(window / np.linalg.norm(window))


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
