"""Heart rate variability, as the Task Force (1996) defines it.

Every function takes one entry per beat: `ibi_ms`, the interval that it ends; `valid`, whether that
interval can be trusted; and `times_s`, rising. Only valid intervals count, and only neighbours that
are both valid are subtracted. A measure with too few beats to compute is 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from insula.dsp.arrays import Array, Mask, kernel, median
from insula.dsp.heart.bands import ADULT_BANDS, VLF_HZ, Bands
from insula.dsp.heart.tachogram import SERIES_HZ, even_series, mean, periodogram, valid_beats

# Where coherence looks for a peak (McCraty et al. 2009), and how far to each side the peak reaches.
COHERENT_HZ = (0.04, 0.26)
PEAK_REACH_HZ = 0.02
# Swings with less power than this, about 1 ms, are rounding and have no meaningful shape.
LEAST_POWER_MS2 = 1.0
SHORTEST_SERIES = round(10 * SERIES_HZ)
FEWEST_SEGMENTS = 3
# Breathing that is too fast for HF shows as a peak above it, which is looked for in stretches of
# this width. Wider catches less regular breathing, and takes more noise for a peak.
BREATH_WIDTH_HZ = 0.12
# HF is wrong once such a peak holds this much, as a share of HF's own power.
MOST_MISSED_SHARE = 0.25
# Slow breathing leaves HF almost empty. A peak under this share of LF is then only noise.
NEGLIGIBLE_SHARE = 0.04


class TimeDomain(NamedTuple):
    clean_s: float
    mean_nn_ms: float
    min_nn_ms: float
    max_nn_ms: float
    sdnn_ms: float
    rmssd_ms: float
    sdsd_ms: float
    pnn10_pct: float
    pnn30_pct: float
    pnn50_pct: float
    sd1_ms: float
    sd2_ms: float


class FrequencyDomain(NamedTuple):
    vlf_ms2: float = 0.0
    lf_ms2: float = 0.0
    hf_ms2: float = 0.0
    total_ms2: float = 0.0
    lf_nu: float = 0.0
    hf_nu: float = 0.0
    lf_hf: float = 0.0


def time_domain(ibi_ms: ArrayLike, valid: ArrayLike) -> TimeDomain:
    """Return the statistics of the intervals, and of their successive differences."""
    intervals, trusted = np.array(ibi_ms, dtype=np.float64), np.array(valid, dtype=np.bool_)
    if intervals.ndim != 1 or intervals.shape != trusted.shape:
        raise ValueError(f"give one flag an interval, not {trusted.shape} for {intervals.shape}")
    return TimeDomain(*_time_domain(intervals, trusted).tolist())


class Spectrum(NamedTuple):
    """The power of the intervals' swings, in ms² for each bin."""

    step_hz: float
    power: Array
    reach_hz: float
    """Half the heart rate: beats cannot show a faster swing."""

    @classmethod
    def of(
        cls, times_s: ArrayLike, ibi_ms: ArrayLike, valid: ArrayLike, *, is_averaged: bool = True
    ) -> "Spectrum":
        """Use Welch's method on three half-length segments of the 4 Hz series, or one whole."""
        times, intervals = valid_beats(times_s, ibi_ms, valid)
        series = even_series(times, intervals)
        if len(series) < SHORTEST_SERIES:
            return cls(1.0, np.zeros(1), 0.0)
        n_segment = len(series) // 2 if is_averaged else len(series)
        return cls(*periodogram(series, n_segment), 500 / mean(intervals))

    def within(self, low_hz: float, high_hz: float) -> float:
        return _band_power(self.power, self.step_hz, float(low_hz), float(high_hz))

    def in_bands(self, bands: Bands) -> FrequencyDomain:
        vlf, lf, hf = (self.within(*band) for band in ((VLF_HZ[0], bands.lf_hz[0]), *bands))
        if hf < 1e-9:
            return FrequencyDomain(vlf, lf, hf, vlf + lf + hf)
        lf_nu = 100 * lf / (lf + hf)
        return FrequencyDomain(vlf, lf, hf, vlf + lf + hf, lf_nu, 100 - lf_nu, lf / hf)

    def missed_by(self, bands: Bands) -> float:
        """Return the power of a peak that lies above HF, if it is enough to make HF wrong."""
        low, top, reach = (round(hz / self.step_hz) for hz in (*bands.hf_hz, self.reach_hz))
        if not len(above := self.power[top:reach]):
            return 0.0
        # Timing noise lies all along the spectrum, and is no breathing.
        floor = float(median(self.power[low:reach]))
        peak = _largest_excess(above, floor, max(round(BREATH_WIDTH_HZ / self.step_hz), 1))
        lf, hf = (self.within(*band) for band in bands)
        least = max(MOST_MISSED_SHARE * hf, NEGLIGIBLE_SHARE * lf, LEAST_POWER_MS2)
        return peak if peak > least else 0.0


def frequency_domain(
    times_s: ArrayLike, ibi_ms: ArrayLike, valid: ArrayLike, bands: Bands = ADULT_BANDS
) -> FrequencyDomain:
    """Return the power in each band."""
    return Spectrum.of(times_s, ibi_ms, valid).in_bands(bands)


def coherence(
    times_s: ArrayLike, ibi_ms: ArrayLike, valid: ArrayLike, bands: Bands = ADULT_BANDS
) -> float:
    """Return the share of all power that lies in the tallest slow peak. Give about a minute."""
    spectrum = Spectrum.of(times_s, ibi_ms, valid, is_averaged=False)
    if not spectrum.reach_hz:
        return 0.0
    low, high = (round(edge_hz / spectrum.step_hz) for edge_hz in COHERENT_HZ)
    peak_hz = (low + int(spectrum.power[low : high + 1].argmax())) * spectrum.step_hz
    peak = spectrum.within(peak_hz - PEAK_REACH_HZ, peak_hz + PEAK_REACH_HZ)
    # Without a fast breather's own swing in the total, any slow drift would look coherent.
    total = spectrum.within(VLF_HZ[0], bands.hf_hz[1]) + spectrum.missed_by(bands)
    return min(peak / max(total, LEAST_POWER_MS2), 1.0)


def segment_means(
    times_s: ArrayLike, ibi_ms: ArrayLike, valid: ArrayLike, segment_s: float = 60.0
) -> Array:
    """Return the mean interval of each segment that is more than half clean."""
    times, intervals = valid_beats(times_s, ibi_ms, valid)
    if not len(times):
        return np.empty(0)
    segments = ((times - times[0] + intervals[0] / 1000) / segment_s).astype(np.int64)
    sums_ms = np.bincount(segments, intervals)
    clean = sums_ms > 1000 * segment_s / 2
    return np.asarray(sums_ms[clean] / np.bincount(segments)[clean])


def sdann(
    times_s: ArrayLike, ibi_ms: ArrayLike, valid: ArrayLike, segment_s: float = 60.0
) -> float:
    """Return the standard deviation of `segment_means`. A day's recording takes 300 s segments."""
    means_ms = segment_means(times_s, ibi_ms, valid, segment_s)
    return _deviation(means_ms) if len(means_ms) >= FEWEST_SEGMENTS else 0.0


@kernel
def _time_domain(ibi_ms: Array, valid: Mask) -> Array:
    """Return the fields of `TimeDomain`, in order."""
    kept, steps, sums = np.empty(len(ibi_ms)), np.empty(len(ibi_ms)), np.empty(len(ibi_ms))
    n_kept = n_pairs = 0
    total = squares = longest = 0.0
    shortest = np.inf
    for index in range(len(ibi_ms)):
        if not valid[index]:
            continue
        kept[n_kept] = interval = ibi_ms[index]
        n_kept += 1
        total += interval
        shortest, longest = min(shortest, interval), max(longest, interval)
        if index and valid[index - 1]:
            steps[n_pairs] = interval - ibi_ms[index - 1]
            sums[n_pairs] = interval + ibi_ms[index - 1]
            squares += steps[n_pairs] ** 2
            n_pairs += 1
    if not n_kept:
        return np.zeros(12)
    steps = steps[:n_pairs]
    sdsd = _deviation(steps)
    return np.array(
        (
            total / 1000,
            total / n_kept,
            shortest,
            longest,
            _deviation(kept[:n_kept]),
            np.sqrt(squares / max(n_pairs, 1)),
            sdsd,
            _percent_over(steps, 10.0),
            _percent_over(steps, 30.0),
            _percent_over(steps, 50.0),
            sdsd / np.sqrt(2.0),
            _deviation(sums[:n_pairs]) / np.sqrt(2.0),
        )
    )


@kernel
def _largest_excess(power: Array, floor: float, width: int) -> float:
    """Return the most over the floor in a stretch of bins, which may reach past either end."""
    largest, total = -np.inf, 0.0
    for index in range(len(power) + width - 1):
        total += power[index] - floor if index < len(power) else 0.0
        total -= power[index - width] - floor if index >= width else 0.0
        largest = max(largest, total)
    return largest


@kernel
def _deviation(values: Array) -> float:
    mean = squares = 0.0
    for value in values:
        mean += value / len(values)
    for value in values:
        squares += (value - mean) ** 2
    return float(np.sqrt(squares / max(len(values) - 1, 1)))


@kernel
def _percent_over(steps_ms: Array, limit_ms: float) -> float:
    count = 0
    for step_ms in steps_ms:
        count += abs(step_ms) > limit_ms + 1e-6  # A tie is not over, whatever the rounding.
    # The Task Force divides by the number of intervals, which is one more than of differences.
    return 100 * count / (len(steps_ms) + 1)


@kernel
def _band_power(power: Array, step_hz: float, low_hz: float, high_hz: float) -> float:
    """Sum the bins, each by the share of its width that lies inside the band."""
    low, high = low_hz / step_hz, high_hz / step_hz
    total = 0.0
    for index in range(max(0, int(low + 0.5)), min(len(power), int(high + 1.5))):
        total += power[index] * (min(high, index + 0.5) - max(low, index - 0.5))
    return total
