"""Sets each reading beside its truth."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from insula.dsp.arrays import Array, Mask
from insula.service.events.heart import Beat, HeartRate
from insula.service.offline.validation.reference import TrueBeats
from insula.service.sources.files.tables import RateReference

# A reading belongs to a window that ends up to this long before it: stamps are rounded.
EARLY_S = 0.1
# A beat is found if it lies this close to a true one (ANSI/AAMI EC57).
BEAT_TOLERANCE_S = 0.15
# A pulse trails its R peak, and two devices' clocks differ. These are the lags that are tried.
LAGS_S = np.arange(-0.5, 1.5, 0.02)
# In a steady rhythm a lag that is a whole beat out matches this nearly as well. Intervals decide.
NEARLY_AS_MANY = 0.99


class RatePairs(NamedTuple):
    """One entry for each window of the reference."""

    end_s: Array
    true_bpm: Array
    bpm: Array
    """The newest reading, valid or not; 0 if there was none."""
    reason: NDArray[np.str_]
    motion_g: Array
    """NaN with no accelerometer."""

    @property
    def valid(self) -> Mask:
        return np.asarray(self.reason == "")

    @property
    def error_bpm(self) -> Array:
        return self.bpm - self.true_bpm


class BeatPairs(NamedTuple):
    """One entry for each beat that was given, with the interval of the nearest true one."""

    ibi_ms: Array
    true_ibi_ms: Array
    valid: Mask
    n_true: int
    n_matched: int

    @property
    def compared(self) -> Mask:
        return self.valid & np.isfinite(self.true_ibi_ms)

    @property
    def error_ms(self) -> Array:
        return (self.ibi_ms - self.true_ibi_ms)[self.compared]


def pair_rates(readings: Sequence[HeartRate], truth: RateReference, motion_g: Array) -> RatePairs:
    """Hold every window to the newest reading at its end."""
    rows = [(-np.inf, 0.0, ""), *((each.t, each.bpm, each.reason) for each in readings)]
    times_s, bpm, reasons = (np.array(column) for column in zip(*rows, strict=True))
    newest = times_s.searchsorted(truth.end_s + EARLY_S, side="right") - 1
    fresh = truth.end_s - times_s[newest] <= HeartRate.state_hold_s
    reason = np.where(fresh, reasons[newest], "no_reading")
    return RatePairs(truth.end_s, truth.bpm, bpm[newest], reason, motion_g)


def pair_beats(beats: Sequence[Beat], truth: TrueBeats) -> BeatPairs:
    """Match beats at the one lag that fits best."""
    times_s = np.array([beat.t for beat in beats], dtype=np.float64)
    ibi_ms = np.array([beat.ibi_ms for beat in beats], dtype=np.float64)
    valid = np.array([beat.valid for beat in beats], dtype=np.bool_)

    fits = [_pair_at(times_s - lag_s, ibi_ms, valid, truth) for lag_s in LAGS_S]
    most = max(fit.n_matched for fit in fits)
    rivals = (fit for fit in fits if fit.n_matched >= NEARLY_AS_MANY * most)
    return min(rivals, key=lambda fit: (round(_misfit(fit), 1), -fit.n_matched))


def _pair_at(times_s: Array, ibi_ms: Array, valid: Mask, truth: TrueBeats) -> BeatPairs:
    true_s = truth.times_s
    # Beats from before the reference starts, or after it ends, are neither right nor wrong.
    used = (times_s > true_s[0] - BEAT_TOLERANCE_S) & (times_s < true_s[-1] + BEAT_TOLERANCE_S)
    nearest = np.searchsorted((true_s[1:] + true_s[:-1]) / 2, times_s[used])
    matched = np.unique(nearest[np.abs(true_s[nearest] - times_s[used]) <= BEAT_TOLERANCE_S])
    return BeatPairs(ibi_ms[used], truth.ibi_ms[nearest], valid[used], len(true_s), len(matched))


def _misfit(pairs: BeatPairs) -> float:
    return float(np.abs(pairs.error_ms).mean()) if pairs.compared.any() else np.inf
