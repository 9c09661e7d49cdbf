"""The power of the beat intervals' swings: in each band, above them, and in their tallest peak."""

import numpy as np

from insula.dsp.arrays import Array, Mask, inlined, kernel
from insula.dsp.heart.bands import VLF_HZ, Edges
from insula.dsp.heart.tachogram import SERIES_HZ, even_series, periodogram, spectrum_length
from insula.dsp.median import median

# Where coherence looks for a peak (McCraty et al. 2009), and how far to each side the peak reaches.
COHERENT_HZ = (0.04, 0.26)
PEAK_REACH_HZ = 0.02
# Swings with less power than this, about 1 ms, are rounding and have no meaningful shape.
LEAST_POWER_MS2 = 1.0
SHORTEST_SERIES = round(10 * SERIES_HZ)
# Breathing that is too fast for HF shows as a peak above it, which is looked for in stretches of
# this width. Wider catches less regular breathing, and takes more noise for a peak.
BREATH_WIDTH_HZ = 0.12
# HF is wrong once such a peak holds this much, as a share of HF's own power.
MOST_MISSED_SHARE = 0.25
# Slow breathing leaves HF almost empty. A peak under this share of LF is then only noise.
NEGLIGIBLE_SHARE = 0.04


@kernel
def swings(
    times_s: Array, ibi_ms: Array, valid: Mask, edges_hz: Edges, is_averaged: bool
) -> tuple[float, float, float, float, float]:
    """Return VLF, LF and HF in ms², the power of a peak that HF misses, and the coherence.

    The spectrum is averaged over three half-length segments of the 4 Hz series, or is of one whole.
    """
    times, intervals, total_ms = _valid_beats(times_s, ibi_ms, valid)
    if len(times) < 3:
        return 0.0, 0.0, 0.0, 0.0, 0.0
    for index in range(1, len(times)):
        if not times[index] > times[index - 1]:
            raise ValueError("the times of valid beats must rise")
    series = even_series(times, intervals)
    if len(series) < SHORTEST_SERIES:
        return 0.0, 0.0, 0.0, 0.0, 0.0
    lf_low, lf_high, hf_low, hf_high = edges_hz
    n_segment = len(series) // 2 if is_averaged else len(series)
    length = spectrum_length(n_segment)
    step_hz = SERIES_HZ / length
    # Half the heart rate: beats cannot show a faster swing.
    reach_hz = 500 / (total_ms / len(intervals))
    top_hz = max(reach_hz, hf_high, COHERENT_HZ[1] + PEAK_REACH_HZ)
    power = np.zeros(min(round(top_hz / step_hz) + 2, length // 2 + 1))
    periodogram(series, n_segment, length, power)

    vlf = _band_power(power, step_hz, VLF_HZ[0], lf_low)
    lf = _band_power(power, step_hz, lf_low, lf_high)
    hf = _band_power(power, step_hz, hf_low, hf_high)
    missed = _peak_above(power[: round(reach_hz / step_hz)], step_hz, hf_low, hf_high)
    if missed <= max(MOST_MISSED_SHARE * hf, NEGLIGIBLE_SHARE * lf, LEAST_POWER_MS2):
        missed = 0.0
    # Without a fast breather's own swing in the total, any slow drift would look coherent.
    total = _band_power(power, step_hz, VLF_HZ[0], hf_high) + missed
    return vlf, lf, hf, missed, min(_slow_peak(power, step_hz) / max(total, LEAST_POWER_MS2), 1.0)


@inlined
def _valid_beats(times_s: Array, ibi_ms: Array, valid: Mask) -> tuple[Array, Array, float]:
    """Return their times, their intervals, and the sum of those."""
    times, intervals = np.empty(len(valid)), np.empty(len(valid))
    count, total_ms = 0, 0.0
    for index in range(len(valid)):
        if valid[index]:
            times[count], intervals[count] = times_s[index], ibi_ms[index]
            count, total_ms = count + 1, total_ms + ibi_ms[index]
    return times[:count], intervals[:count], total_ms


@inlined
def _slow_peak(power: Array, step_hz: float) -> float:
    tallest = round(COHERENT_HZ[0] / step_hz)
    for n in range(tallest, round(COHERENT_HZ[1] / step_hz) + 1):
        if power[n] > power[tallest]:
            tallest = n
    peak_hz = tallest * step_hz
    return _band_power(power, step_hz, peak_hz - PEAK_REACH_HZ, peak_hz + PEAK_REACH_HZ)


@inlined
def _peak_above(power: Array, step_hz: float, low_hz: float, high_hz: float) -> float:
    """Return the most power over the floor in a stretch of the bins above a band."""
    above = power[round(high_hz / step_hz) :]
    if not len(above):
        return 0.0
    # Timing noise lies all along the spectrum, and is no breathing.
    floor = median(power[round(low_hz / step_hz) :])
    width = max(round(BREATH_WIDTH_HZ / step_hz), 1)
    largest, total = -np.inf, 0.0
    for index in range(len(above) + width - 1):
        total += above[index] - floor if index < len(above) else 0.0
        total -= above[index - width] - floor if index >= width else 0.0
        largest = max(largest, total)
    return largest


@kernel
def _band_power(power: Array, step_hz: float, low_hz: float, high_hz: float) -> float:
    """Sum the bins, each by the share of its width that lies inside the band."""
    low, high = low_hz / step_hz, high_hz / step_hz
    total = 0.0
    for index in range(max(0, int(low + 0.5)), min(len(power), int(high + 1.5))):
        total += power[index] * (min(high, index + 0.5) - max(low, index - 0.5))
    return total
