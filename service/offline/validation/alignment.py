"""Finds how a reference's clock stands to the recording's, from what both say of the heart."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from insula.dsp.arrays import Array, Indices
from insula.service.offline.validation.reference import Reference, TrueBeats

# Shifts are tried out to this far, either way.
FURTHEST_S = 2000.0
LEAST_OVERLAP_S = 20.0
# The best shift must fit this much better than its rivals, or it may be chance.
CLEAR_LEAD = 0.75
# A larger miss counts no more than this, so that a few wrong readings do not decide.
WORST_MISS_MS, WORST_MISS_BPM = 40.0, 5.0
# The first guess from beats rests on this many: over more, a drift would blur it.
N_FIRST_BEATS, LEAST_BEATS = 200, 20
# Two beats are the same if they lie this close once shifted.
SAME_BEAT_S = 0.25
# A pulse's delay wanders with blood pressure, which hides a drift over less time than this.
LEAST_DRIFT_SPAN_S = 120.0
# Windows overlap and errors last, so stretches this long are resampled whole.
STRETCH_S, N_RESAMPLES = 20.0, 200
# A shift that is less certain than this is not applied.
LOOSEST_S = 5.0
# In a weak signal, the tracker trails the heart by up to about this.
USUAL_LAG_S = 2.0
MOST_WINDOWS = 1000
# Even a board with no crystal keeps time better than this.
LARGEST_DRIFT = 0.02


@dataclass(frozen=True)
class Alignment:
    """The recording's time is `offset_s + (1 + drift) * t`, for a reference's time `t`."""

    offset_s: float
    drift: float
    uncertainty_s: float
    """The offset is within this of the truth 19 times in 20, as far as the data can tell."""
    by: Literal["beats", "rates"]

    def __str__(self) -> str:
        drift = f" and {self.drift * 1e6:+.0f} ppm" if self.drift else ""
        sure = "to the beat" if self.by == "beats" else f"to within {self.uncertainty_s:.1f} s"
        return f"{self.offset_s:+.2f} s{drift}, {sure}"


def align(reference: Reference, rates: tuple[Array, Array], beats: TrueBeats) -> Alignment | None:
    """Take the recording's valid rates with their times, and its valid beats. None is unsure."""
    by_beats = _by_beats(beats, reference.beats) if reference.beats else None
    return by_beats or _by_rates(*rates, reference.rates.end_s, reference.rates.bpm)


def without_lag(forward: Alignment, backward: Alignment | None) -> Alignment:
    """A tracker trails the heart, and by as much the other way when the signal is played backwards.

    So the truth lies between the two shifts, and less surely the further they are apart.
    """
    if backward is None:
        return replace(forward, uncertainty_s=forward.uncertainty_s + USUAL_LAG_S)
    apart_s = abs(forward.offset_s - backward.offset_s)
    return Alignment(
        (forward.offset_s + backward.offset_s) / 2,
        (forward.drift + backward.drift) / 2,
        math.hypot(forward.uncertainty_s, backward.uncertainty_s) / 2 + apart_s / 4,
        "rates",
    )


def _by_beats(ours: TrueBeats, truth: TrueBeats) -> Alignment | None:
    if min(len(ours.times_s), len(truth.times_s)) < LEAST_BEATS:
        return None
    times_s, ibi_ms = ours.times_s[:N_FIRST_BEATS], ours.ibi_ms[:N_FIRST_BEATS]
    shifts_s = _shifts_s(times_s, truth.times_s, step_s=0.15)
    wanted_s = times_s - shifts_s[:, None]
    nearest = _nearest(truth.times_s, wanted_s)
    misses = np.minimum(np.abs(truth.ibi_ms[nearest] - ibi_ms), WORST_MISS_MS)
    is_known = np.isfinite(misses) & (np.abs(truth.times_s[nearest] - wanted_s) < 1)
    counts = is_known.sum(axis=1)
    is_tried = counts >= max(LEAST_BEATS, counts.max(initial=0) / 2)
    if not is_tried.any():
        return None
    costs = np.where(is_known, misses, 0).sum(axis=1)[is_tried] / counts[is_tried]
    shifts_s = shifts_s[is_tried]
    best_s = shifts_s[costs.argmin()]
    rivals = costs[np.abs(shifts_s - best_s) > 1.5 * np.median(ibi_ms) / 1000]
    if not len(rivals) or costs.min() >= CLEAR_LEAD * rivals.min():
        return None
    followed = _followed(ours.times_s, truth.times_s, best_s, times_s[-1])
    return followed if _holds_to_the_end(followed, ours, truth) else None


def _holds_to_the_end(shift: Alignment, ours: TrueBeats, truth: TrueBeats) -> bool:
    """Across a long stretch with no valid beat, a drift can carry the match to the wrong beats."""
    wanted_s = (ours.times_s - shift.offset_s) / (1 + shift.drift)
    last = np.flatnonzero(wanted_s < truth.times_s[-1])[-N_FIRST_BEATS // 4 :]
    nearest = _nearest(truth.times_s, wanted_s[last])

    def cost(beats_off: int) -> float:
        true_ms = truth.ibi_ms[np.clip(nearest + beats_off, 0, len(truth.ibi_ms) - 1)]
        return float(np.fmin(np.abs(true_ms - ours.ibi_ms[last]), WORST_MISS_MS).mean())

    return len(last) > 0 and cost(0) < min(map(cost, (-2, -1, 1, 2)))


def _followed(ours_s: Array, true_s: Array, offset_s: float, until_s: float) -> Alignment:
    """Fit a line to the matched beats, over ever more of them, so that a drift is never lost."""
    # The first guess may be half a beat out, and is only centred.
    drift, tolerance_s = 0.0, 1.0
    for end_s in [until_s] * 2 + np.geomspace(max(until_s, 1), max(ours_s[-1], 1), 12).tolist():
        seen_s = ours_s[ours_s <= end_s + 1e-6]
        matched_s = true_s[_nearest(true_s, (seen_s - offset_s) / (1 + drift))]
        misses_s = seen_s - offset_s - (1 + drift) * matched_s
        is_same = np.abs(misses_s) < tolerance_s
        is_long = is_same.sum() >= LEAST_BEATS and np.ptp(matched_s[is_same]) > LEAST_DRIFT_SPAN_S
        if is_long and tolerance_s == SAME_BEAT_S:
            drift, offset_s = np.polyfit(matched_s[is_same], (seen_s - matched_s)[is_same], 1)
        elif is_same.any():
            offset_s += float(np.median(misses_s[is_same]))
        tolerance_s = SAME_BEAT_S
    return Alignment(float(offset_s), float(drift), SAME_BEAT_S, "beats")


def _by_rates(times_s: Array, bpm: Array, end_s: Array, true_bpm: Array) -> Alignment | None:
    if len(times_s) < 2 or len(end_s) < 2:
        return None
    kept = slice(None, None, math.ceil(len(end_s) / MOST_WINDOWS))
    end_s, true_bpm = end_s[kept], true_bpm[kept]
    whole = _fit_rates(times_s, bpm, end_s, true_bpm, _shifts_s(times_s, end_s, step_s=1.0))
    if whole is None:
        return None
    near_s = whole[0] + np.arange(-15, 15, 0.05)
    offset_s, fine_s = _fit_rates(times_s, bpm, end_s, true_bpm, near_s, is_local=True) or whole
    halves = np.array_split(np.arange(len(end_s)), 2)
    early, late = (_fit_rates(times_s, bpm, end_s[h], true_bpm[h], near_s, True) for h in halves)
    if early and late and abs(late[0] - early[0]) > 2 * max(math.hypot(early[1], late[1]), 0.25):
        first_s, second_s = (float(end_s[half].mean()) for half in halves)
        if abs(drift := (late[0] - early[0]) / (second_s - first_s)) < LARGEST_DRIFT:
            return Alignment(early[0] - drift * first_s, drift, 2 * max(early[1], late[1]), "rates")
    return Alignment(offset_s, 0.0, fine_s, "rates")


def _fit_rates(
    times_s: Array,
    bpm: Array,
    end_s: Array,
    true_bpm: Array,
    shifts_s: Array,
    is_local: bool = False,
) -> tuple[float, float] | None:
    """Return the best shift and its uncertainty, or None if no shift is clearly best."""
    wanted_s = end_s + shifts_s[:, None]
    is_known = np.abs(times_s[_nearest(times_s, wanted_s)] - wanted_s) < 1
    misses = np.minimum(np.abs(np.interp(wanted_s, times_s, bpm) - true_bpm), WORST_MISS_BPM)
    counts = is_known.sum(axis=1)
    is_tried = counts >= max(counts.max(initial=0) / 2, 5)
    if not is_tried.any():
        return None
    stretch = np.unique(end_s // STRETCH_S, return_inverse=True)[1]
    member = (stretch[:, None] == np.arange(stretch.max() + 1)).astype(np.float64)
    sums, counts = (misses * is_known)[is_tried] @ member, is_known[is_tried] @ member
    costs, shifts_s = sums.sum(axis=1) / counts.sum(axis=1), shifts_s[is_tried]
    n = member.shape[1]
    draws = np.random.default_rng(0).multinomial(n, np.full(n, 1 / n), N_RESAMPLES).T
    resampled = (sums @ draws + WORST_MISS_BPM) / (counts @ draws + 1)
    best_s = float(shifts_s[costs.argmin()])
    spread_s = float(np.percentile(np.abs(shifts_s[resampled.argmin(axis=0)] - best_s), 95))
    is_clear = is_local or costs.min() < CLEAR_LEAD * np.median(costs)
    return (best_s, max(spread_s, 0.1)) if is_clear and n > 2 and spread_s <= LOOSEST_S else None


def _shifts_s(ours_s: Array, true_s: Array, step_s: float) -> Array:
    earliest_s = max(ours_s[0] - true_s[-1] + LEAST_OVERLAP_S, -FURTHEST_S)
    return np.arange(earliest_s, min(ours_s[-1] - true_s[0] - LEAST_OVERLAP_S, FURTHEST_S), step_s)


def _nearest(times_s: Array, wanted_s: Array) -> Indices:
    return np.searchsorted((times_s[1:] + times_s[:-1]) / 2, wanted_s)
