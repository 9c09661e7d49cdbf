"""Paced breathing, and the sweep that finds the rate at which heart rate swings most.

The ranges, and two minutes a rate from fastest to slowest, follow Lehrer et al. (2013) and Shaffer
and Meehan (2020).
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from insula.dsp.arrays import Array, Mask
from insula.dsp.reasons import Reason

Ages = Literal["adult", "child"]

SWEEPS_PER_MIN: dict[Ages, tuple[float, ...]] = {
    "adult": (6.5, 6.0, 5.5, 5.0, 4.5),
    "child": (9.5, 9.0, 8.5, 8.0, 7.5, 7.0, 6.5),
}
STEP_S = 120.0
# The start of each step is left out: the heart is still answering the rate before.
SETTLING_S = 15.0
LEAST_CLEAN_SHARE = 0.6
# With less of its variance at the pacer's rate than this, the heart was not following the pacer.
LEAST_COHERENCE = 0.4
# The largest swing must be this many times the smallest, or there is no peak to speak of.
LEAST_CONTRAST = 1.15


class Step(NamedTuple):
    """A whole number of breaths at one rate."""

    per_min: float
    start_s: float
    end_s: float


class Response(NamedTuple):
    """How the heart answered one step."""

    per_min: float
    swing_bpm: float = 0.0
    coherence: float = 0.0
    valid: bool = False


def schedule(rates_per_min: Sequence[float], step_s: float, start_s: float = 0.0) -> list[Step]:
    """Give each rate about `step_s`, in whole breaths, so that the pacer never jumps."""
    steps = []
    for per_min in rates_per_min:
        breath_s = 60 / per_min
        steps.append(Step(per_min, start_s, start_s + round(step_s / breath_s) * breath_s))
        start_s = steps[-1].end_s
    return steps


def response(step: Step, times_s: Array, ibi_ms: Array, valid: Mask) -> Response:
    """Fit a sine at the step's rate, on a sloping baseline, to the heart rate of each beat."""
    start_s = step.start_s + SETTLING_S
    used = valid & (times_s > start_s) & (times_s <= step.end_s)
    if ibi_ms[used].sum() / 1000 < LEAST_CLEAN_SHARE * (step.end_s - start_s):
        return Response(step.per_min)
    bpm = 60_000 / ibi_ms[used]
    angle = 2 * np.pi * step.per_min / 60 * (times_s[used] - ibi_ms[used] / 2000 - start_s)
    terms = np.column_stack([np.ones_like(angle), angle, np.sin(angle), np.cos(angle)])
    weights = np.linalg.lstsq(terms, bpm)[0]
    paced, rest = np.var(terms[:, 2:] @ weights[2:]), np.var(bpm - terms @ weights)
    coherence = float(paced / max(paced + rest, 1e-9))
    return Response(step.per_min, 2 * float(np.hypot(*weights[2:])), coherence, True)


def resonance(responses: Sequence[Response]) -> tuple[float, str]:
    """Return the rate of the largest swing, between steps, and why not to trust it, or ""."""
    best = max(range(len(responses)), key=lambda index: responses[index].swing_bpm)
    top, around = responses[best], responses[max(best - 1, 0) : best + 2]
    if not all(each.valid for each in around):
        return top.per_min if top.valid else 0.0, Reason.TOO_FEW_BEATS
    if top.coherence < LEAST_COHERENCE:
        return top.per_min, Reason.NOT_FOLLOWING
    if top.swing_bpm < LEAST_CONTRAST * min(each.swing_bpm for each in responses if each.valid):
        return top.per_min, Reason.NO_PEAK
    return _summit(*around) if len(around) == 3 else top.per_min, ""


def _summit(before: Response, top: Response, after: Response) -> float:
    rise, fall = top.swing_bpm - before.swing_bpm, top.swing_bpm - after.swing_bpm
    return top.per_min + (after.per_min - top.per_min) * 0.5 * (rise - fall) / (rise + fall)
