"""The figures of a validation: the JSON document, and what the report prints.

A figure that cannot be measured is NaN here, and null in JSON.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from insula.dsp.arrays import Array, Mask
from insula.dsp.heart.hrv import time_domain
from insula.service.offline.validation.alignment import Alignment
from insula.service.offline.validation.comparison import Comparison, Side
from insula.service.offline.validation.optics import summarise_optics
from insula.service.offline.validation.pairing import BeatPairs, RatePairs

FORMAT_VERSION = 1
CLOSE_BPM = 5.0
# The least motion of each band, in g.
MOTION_BANDS = {"still": 0.0, "light": 0.05, "moderate": 0.2, "vigorous": 0.6}

Figures = dict[str, Any]


def document(comparisons: Sequence[Comparison], skipped: Sequence[str]) -> Figures:
    own = [each.device for each in comparisons if each.device]
    recordings = [_recording(each) for each in comparisons]
    offsets_s = {each["reference_offset_s"] for each in recordings}
    return {
        "version": FORMAT_VERSION,
        **_summed_up([each.insula for each in comparisons]),
        "device": _summed_up(own) if own else None,
        "reference_offset_s": offsets_s.pop() if len(offsets_s) == 1 else None,
        "recordings": recordings,
        "skipped": list(skipped),
    }


def pooled_rates(sides: Sequence[Side]) -> RatePairs:
    columns = zip(*(each.rates for each in sides), strict=True)
    return RatePairs(*map(np.concatenate, columns))


def agreement(errors: Array) -> dict[str, float]:
    """Return the bias and the 95% limits of agreement (Bland and Altman 1986)."""
    bias = _mean(errors)
    reach = 1.96 * float(errors.std(ddof=1)) if len(errors) > 1 else math.nan
    return {"bias": bias, "lower": _rounded(bias - reach), "upper": _rounded(bias + reach)}


def _summed_up(sides: Sequence[Side]) -> Figures:
    """Each recording counts alike in a mean. Agreement, motion and coverage pool all readings."""
    rates = pooled_rates(sides)
    beats = [each.beats for each in sides if each.beats]
    heart_rate: Figures = _means([_rate(each.rates) for each in sides]) | {
        "windows": len(rates.bpm),
        "agreement_bpm": agreement(rates.error_bpm[rates.valid]),
        "by_motion": _by_motion(rates),
        "invalid": dict(Counter(rates.reason[~rates.valid].tolist()).most_common()),
    }
    return {"heart_rate": heart_rate, "beats": _all_beats(beats) if beats else None}


def _side(side: Side) -> Figures:
    return {"heart_rate": _rate(side.rates), "beats": _beats(side.beats) if side.beats else None}


def _alignment(shift: Alignment) -> Figures:
    return {
        "by": shift.by,
        "drift_ppm": round(shift.drift * 1e6, 1),
        "uncertainty_s": _rounded(shift.uncertainty_s),
    }


def _recording(comparison: Comparison) -> Figures:
    shift = comparison.alignment
    return {
        "name": comparison.name,
        "signal": comparison.kind,
        "reference": comparison.reference,
        "duration_s": _rounded(comparison.duration_s),
        "simulated": comparison.simulated,
        **_side(comparison.insula),
        "device": _side(comparison.device) if comparison.device else None,
        "reference_offset_s": _rounded(shift.offset_s) if shift else 0.0,
        "alignment": _alignment(shift) if shift else None,
        "optics": summarise_optics(comparison.optics),
        "notices": [*filter(None, [comparison.warning]), *comparison.notices],
    }


def _rate(pairs: RatePairs) -> Figures:
    errors_bpm = np.abs(pairs.error_bpm)
    return {
        "mae_bpm": _mean(errors_bpm),
        "mape_pct": _mean(100 * errors_bpm / pairs.true_bpm),
        "valid_share": _mean(pairs.valid),
        "valid_mae_bpm": _mean(errors_bpm[pairs.valid]),
        "valid_within_5_bpm": _mean(errors_bpm[pairs.valid] <= CLOSE_BPM),
    }


def _by_motion(pairs: RatePairs) -> list[Figures]:
    bands = np.digitize(pairs.motion_g, list(MOTION_BANDS.values())) - 1
    rows = []
    for band, (name, from_g) in enumerate(MOTION_BANDS.items()):
        if (inside := (bands == band) & np.isfinite(pairs.motion_g)).any():
            figures = _rate(RatePairs(*(column[inside] for column in pairs)))
            rows.append({"motion": name, "from_g": from_g, "windows": int(inside.sum())} | figures)
    return rows


def _all_beats(recordings: Sequence[BeatPairs]) -> Figures:
    errors_ms = np.concatenate([pairs.error_ms for pairs in recordings])
    means = _means([_beats(pairs) for pairs in recordings])
    return means | {"intervals": len(errors_ms), "agreement_ms": agreement(errors_ms)}


def _beats(pairs: BeatPairs) -> Figures:
    compared = pairs.compared
    rmssd_error_ms = math.nan
    if (compared[1:] & compared[:-1]).any():
        ours, true = (time_domain(ms, compared) for ms in (pairs.ibi_ms, pairs.true_ibi_ms))
        rmssd_error_ms = abs(ours.rmssd_ms - true.rmssd_ms)
    return {
        "f1": _rounded(2 * pairs.n_matched / (pairs.n_true + len(pairs.valid))),
        "valid_share": _mean(pairs.valid) if len(pairs.valid) else 0.0,
        "ibi_mae_ms": _mean(np.abs(pairs.error_ms)),
        "rmssd_error_ms": _rounded(rmssd_error_ms),
    }


def _means(rows: Sequence[Mapping[str, float]]) -> Figures:
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return {name: _mean(column[np.isfinite(column)]) for name, column in columns.items()}


def _mean(values: Array | Mask) -> float:
    return _rounded(float(values.mean())) if len(values) else math.nan


def _rounded(value: float) -> float:
    return round(value, 4)
