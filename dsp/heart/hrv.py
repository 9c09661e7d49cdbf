"""Heart rate variability, as the Task Force (1996) defines it.

Every function takes one entry per beat: `ibi_ms`, the interval that it ends; `valid`, whether that
interval can be trusted; and `times_s`, rising. Only valid intervals count, and only neighbours that
are both valid are subtracted. A measure with too few beats to compute is 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from insula.dsp.arrays import Array, Mask, kernel
from insula.dsp.heart.bands import ADULT_BANDS, Bands
from insula.dsp.heart.swings import swings

FEWEST_SEGMENTS, SEGMENT_S = 3, 60.0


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

    @classmethod
    def of(cls, vlf: float, lf: float, hf: float) -> "FrequencyDomain":
        if hf < 1e-9:
            return cls(vlf, lf, hf, vlf + lf + hf)
        lf_nu = 100 * lf / (lf + hf)
        return cls(vlf, lf, hf, vlf + lf + hf, lf_nu, 100 - lf_nu, lf / hf)


def time_domain(ibi_ms: ArrayLike, valid: ArrayLike) -> TimeDomain:
    """Return the statistics of the intervals, and of their successive differences."""
    return TimeDomain(*statistics(*_as_beats(ibi_ms, ibi_ms, valid)[1:]))


def frequency_domain(
    times_s: ArrayLike, ibi_ms: ArrayLike, valid: ArrayLike, bands: Bands = ADULT_BANDS
) -> FrequencyDomain:
    """Return the power in each band."""
    return FrequencyDomain.of(*swings(*_as_beats(times_s, ibi_ms, valid), bands.edges_hz, True)[:3])


def coherence(
    times_s: ArrayLike, ibi_ms: ArrayLike, valid: ArrayLike, bands: Bands = ADULT_BANDS
) -> float:
    """Return the share of all power that lies in the tallest slow peak. Give about a minute."""
    return swings(*_as_beats(times_s, ibi_ms, valid), bands.edges_hz, False)[-1]


def sdann(
    times_s: ArrayLike, ibi_ms: ArrayLike, valid: ArrayLike, segment_s: float = SEGMENT_S
) -> float:
    """Return the standard deviation of the mean intervals of segments that are over half clean.

    A day's recording takes 300 s segments.
    """
    return segment_deviation(*_as_beats(times_s, ibi_ms, valid), float(segment_s))


def _as_beats(times_s: ArrayLike, ibi_ms: ArrayLike, valid: ArrayLike) -> tuple[Array, Array, Mask]:
    times, intervals = np.array(times_s, np.float64), np.array(ibi_ms, np.float64)
    trusted = np.array(valid, np.bool_)
    if intervals.ndim != 1 or intervals.shape != trusted.shape:
        raise ValueError(f"give one flag an interval, not {trusted.shape} for {intervals.shape}")
    if times.shape != intervals.shape:
        raise ValueError(f"give one time an interval, not {times.shape} for {intervals.shape}")
    return times, intervals, trusted


@kernel
def statistics(ibi_ms: Array, valid: Mask) -> tuple[float, ...]:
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
        shortest = 0.0
    steps = steps[:n_pairs]
    sdsd = _deviation(steps)
    return (
        total / 1000,
        total / max(n_kept, 1),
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


@kernel
def segment_deviation(times_s: Array, ibi_ms: Array, valid: Mask, segment_s: float) -> float:
    """As `sdann`, for arrays that are known to fit each other."""
    sums_ms, counts = np.zeros(len(valid)), np.zeros(len(valid))
    first, slot, segment = -1, 0, 0.0
    for index in range(len(valid)):
        if valid[index]:
            first = index if first < 0 else first
            place = np.floor((times_s[index] - times_s[first] + ibi_ms[first] / 1000) / segment_s)
            slot += index > first and place != segment
            segment = place
            sums_ms[slot] += ibi_ms[index]
            counts[slot] += 1
    means_ms, n_clean = np.empty(len(valid)), 0
    for slot in range(len(valid)):
        if sums_ms[slot] > 1000 * segment_s / 2:
            means_ms[n_clean] = sums_ms[slot] / counts[slot]
            n_clean += 1
    return _deviation(means_ms[:n_clean]) if n_clean >= FEWEST_SEGMENTS else 0.0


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
