"""Beat intervals as an evenly sampled series, and its spectrum."""

import numpy as np

from insula.dsp.arrays import Array, fast_kernel, inlined, kernel

SERIES_HZ = 4.0
# A spline overshoots across a long gap, so one longer than this is bridged by a straight line.
LONGEST_CURVE_S = 3.0
# So many samples are taken into a bin at a time, while its sums stay in registers.
STRIDE = 8


def spline_series(times_s: Array, values: Array) -> Array:
    """Return values at rising times as a 4 Hz series, along a natural cubic spline."""
    series = np.empty(int((times_s[-1] - times_s[0]) * SERIES_HZ) + 1)
    _sample_spline(times_s, values, np.inf, series)
    return series


@inlined
def even_series(times_s: Array, ibi_ms: Array) -> Array:
    """As `spline_series`, less its mean, and straight across a long gap."""
    series = np.empty(int((times_s[-1] - times_s[0]) * SERIES_HZ) + 1)
    _sample_spline(times_s, ibi_ms, LONGEST_CURVE_S, series)
    total = 0.0
    for value in series:
        total += value
    for index in range(len(series)):
        series[index] -= total / len(series)
    return series


@inlined
def spectrum_length(n_segment: int) -> int:
    """Return what a segment is padded to: twice its length, or the next product of 2, 3 and 5."""
    length = 2 * n_segment
    while True:
        rest = length
        for factor in (2, 3, 5):
            while rest % factor == 0:
                rest //= factor
        if rest == 1:
            return length
        length += 1


@fast_kernel
def periodogram(series: Array, n_segment: int, length: int, power: Array) -> None:
    """Add to `power` the first bins of a spectrum of `length`, by Welch's method.

    Segments overlap by half, under a Hann taper. A heart's swings lie in the lowest few bins, which
    Goertzel's recurrence gives for less than a call to an FFT costs.
    """
    n_bins, hop = len(power), n_segment // 2
    n_segments = (len(series) - n_segment) // hop + 1
    # The squares of a Hann taper average 3/8.
    scale = 2 / length / (3 / 8 * n_segment) / n_segments
    gains, older, newer = np.empty(n_bins), np.empty(n_bins), np.empty(n_bins)
    for n in range(n_bins):
        gains[n] = 2 * np.cos(2 * np.pi * n / length)
    tapered = np.zeros(n_segment + STRIDE)
    for segment in range(n_segments):
        phase, turn = 1 + 0j, np.exp(2j * np.pi / n_segment)
        for index in range(n_segment):
            tapered[index] = (1 - phase.real) / 2 * series[segment * hop + index]
            phase *= turn
        for n in range(n_bins):
            older[n] = newer[n] = 0.0
        for start in range(0, n_segment, STRIDE):
            values = tapered[start:]
            for n in range(n_bins):
                before, last = older[n], newer[n]
                for index in range(STRIDE):
                    before, last = last, values[index] - before + gains[n] * last
                older[n], newer[n] = before, last
        for n in range(n_bins):
            square = newer[n] ** 2 + older[n] ** 2 - gains[n] * newer[n] * older[n]
            power[n] += scale * max(square, 0.0)


@kernel
def _sample_spline(times: Array, values: Array, longest_s: float, series: Array) -> None:
    curvature = _curvatures(times, values)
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


@inlined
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
