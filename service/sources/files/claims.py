"""A column's name is a claim about what it holds. These check it against the column's values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from insula.dsp.arrays import Array
from insula.service.signals import Kind
from insula.service.sources.files import looks
from insula.service.sources.vocabulary import named_kind

# Rows further apart than this cannot hold a pulse wave, and hardly a breath.
_SLOW_STEP_S = 0.4
# No skin conducts more than this many microsiemens, and no sensor of them reads in whole numbers.
_MOST_US, _LEAST_COUNTS = 100, 20


@dataclass(frozen=True)
class Claim:
    name: str
    kind: Kind
    has_unit: bool
    values: Callable[[], Array]
    """The column's first values. Reading them takes time, so a check asks only if it must."""
    step_s: float | None
    """The time between rows, if it is known before it is known what they hold."""


@dataclass(frozen=True)
class Finding:
    kind: Kind | Literal["ignore"]
    """What the column is read as."""
    note: str


def check(claim: Claim) -> Finding | None:
    """Return what the user must be told, or None if the values bear the name out."""
    return _CHECKS[claim.kind](claim) if claim.kind in _CHECKS else None


def _heart_rate(claim: Claim) -> Finding | None:
    values = claim.values()
    is_in_range = looks.is_within(values, *looks.RATE_BPM)
    if claim.has_unit and (is_in_range or looks.is_within(values, 0.4, 4)):
        return None
    # Where the rows' times are not known, values that could be a rate are given the doubt.
    if looks.is_wave(values, claim.step_s) and (claim.step_s or not looks.is_heart_rate(values)):
        kind = looks.wave_kind(values)
        return Finding(kind, f"holds a waveform, not a heart rate: it is read as {kind}")
    if is_in_range or len(looks.present(values)) < looks.LEAST_VALUES:
        return None
    if looks.are_intervals(values):
        return Finding("ibi", "holds beat intervals, not a heart rate: it is read as ibi")
    if looks.RATE_BPM[0] <= np.median(looks.present(values)) <= looks.RATE_BPM[1]:
        return None
    return _left_out(values, "which no heart rate is")


def _intervals(claim: Claim) -> Finding | None:
    values = claim.values()
    if len(looks.present(values)) < looks.LEAST_VALUES or not looks.is_within(values, 3.5, 150):
        return None
    what = "a breathing rate" if looks.is_within(values, 3.5, 45) else "a rate"
    return _left_out(values, f"which are {what} and not beat intervals")


def _waveform(claim: Claim) -> Finding | None:
    values = claim.values()
    steps = np.diff(values[np.isfinite(values)])
    # A plain ramp is left alone: it gives no beats, whereas each restart of a counter would.
    if looks.is_counter(values) and np.any(steps <= 0):
        return Finding("ignore", "counts up as a packet counter does: it is left out")
    # With no clock to go by: a device states a rate in whole numbers, and a camera's means are not.
    is_slow = claim.step_s > _SLOW_STEP_S if claim.step_s else bool(np.all(steps % 1 == 0))
    is_only_hinted = named_kind(claim.name) is None
    if is_only_hinted and is_slow and looks.likeliest_kind(values) == "hr":
        return Finding("hr", "holds a heart rate, not a pulse wave: it is read as hr")
    return None


def _breathing(claim: Claim) -> Finding | None:
    if claim.step_s is None or claim.step_s <= _SLOW_STEP_S:
        return None
    values = claim.values()
    is_rate = len(looks.present(values)) >= looks.LEAST_VALUES and looks.is_within(values, 4, 70)
    return (
        _left_out(values, "which are a breathing rate and not a belt's signal") if is_rate else None
    )


def _conductance(claim: Claim) -> Finding | None:
    if claim.has_unit:
        return None
    values = looks.present(claim.values())
    level = float(np.median(values)) if len(values) >= looks.LEAST_VALUES else 0.0
    if level > _MOST_US or (level > _LEAST_COUNTS and not np.any(values % 1)):
        return _left_out(values, "which look like raw counts and not microsiemens")
    return Finding("eda", "has no unit: microsiemens is assumed. Convert volts or counts first")


def _left_out(values: Array, why: str) -> Finding:
    usual = np.median(looks.present(values))
    return Finding("ignore", f"holds values near {usual:.4g}, {why}: it is left out")


_CHECKS: dict[Kind, Callable[[Claim], Finding | None]] = {
    "hr": _heart_rate,
    "ibi": _intervals,
    "ppg": _waveform,
    "ecg": _waveform,
    "resp": _breathing,
    "eda": _conductance,
}
