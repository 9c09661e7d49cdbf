"""Follows a probability over heart rates through time, with a small learned scorer.

Each second, convolutions along the grid of rates score the evidence, and Bayes' rule folds the
scores into the prior. A summary of the window then says whether there is a pulse at all, whether
the wearer is exercising, and how far the belief should drift and spread before the next.
`scripts/rate_scorer` fits the weights.
"""

import math
from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array, fast_kernel, inlined
from insula.dsp.heart.evidence import GRID_BPM, N_LOCAL, N_OVERALL, N_RATES, STEP_BPM, Evidence
from insula.dsp.heart.layers import convolve, shipped_arrays
from insula.dsp.heart.motion import Floats

WEIGHTS_FILE = "rate_scorer.npz"

# What is remembered of each rate, and of the wearer as a whole.
N_TRACES, N_CONTEXT = 8, 24
TRACE_GAINS = 0.5 ** (1 + np.arange(N_TRACES) % 4)
# The most that the belief moves in a second, in steps of the grid.
MAX_SHIFT = 4
# No rate's prior falls below this, so that a wrong lock can always be left.
ESCAPE = 1e-6
# `confidence` is the chance of being this near the truth.
TOLERANCE_BPM = 5.0


class Weights(NamedTuple):
    """Each matrix is (n_inputs + 1, n_outputs): its last row is the bias."""

    embed: Floats
    condition: Floats
    layers: Floats
    """One matrix for each convolution."""
    score: Floats
    summarise: Floats
    conclude: Floats


class Estimate(NamedTuple):
    bpm: float
    confidence: float
    """The chance that `bpm` is within `TOLERANCE_BPM` of the truth."""
    presence: float
    """The chance that the sensor sees a pulse, at a rate in the range."""
    exercise: float
    """The chance that the wearer is walking, running or cycling."""


class RateTracker:
    """Turns the `Evidence` of each second, in order, into an `Estimate`."""

    def __init__(self, weights: Weights | None = None) -> None:
        self._weights = weights or Weights(**shipped_arrays(WEIGHTS_FILE))
        self._prior = np.full(N_RATES, 1 / N_RATES)
        self._traces = np.zeros((N_RATES, N_TRACES), np.float32)
        self._context = np.zeros(N_CONTEXT, np.float32)

    def update(self, evidence: Evidence, proposed_bpm: float | None = None) -> Estimate:
        """Estimate the rate; or, given another method's, judge that one instead."""
        local, overall = evidence.local, evidence.overall
        prior, traces, context = self._prior, self._traces, self._context
        bpm = math.nan if proposed_bpm is None else proposed_bpm
        return Estimate(*_update(local, overall, *self._weights, prior, traces, context, bpm))


@fast_kernel
def _update(
    local: Floats,
    overall: Floats,
    embed: Floats,
    condition: Floats,
    layers: Floats,
    score: Floats,
    summarise: Floats,
    conclude: Floats,
    prior: Array,
    traces: Floats,
    context: Floats,
    proposed_bpm: float,
) -> tuple[float, float, float, float]:
    """Return the fields of an `Estimate`."""
    known = np.empty(N_OVERALL + N_CONTEXT, np.float32)
    for n in range(len(known)):
        known[n] = 2 * overall[n] - 1 if n < N_OVERALL else context[n - N_OVERALL]
    belief, log_prior = np.empty(N_RATES), np.empty(N_RATES)
    for rate in range(N_RATES):
        log_prior[rate] = np.log(prior[rate])
    hidden = _embed(local, traces, prior, log_prior, embed, _affine(known, condition))
    convolve(hidden, layers, 1)
    _believe(hidden, score, log_prior, traces, belief)
    outputs = _affine(_summarise(hidden, belief, known, summarise), conclude)
    presence, exercise = _conclude(outputs, belief, prior, context)
    bpm = _median_bpm(belief) if np.isnan(proposed_bpm) else proposed_bpm
    return bpm, _share_near(belief, bpm), presence, exercise


@inlined
def _embed(
    local: Floats, traces: Floats, prior: Array, log_prior: Array, matrix: Floats, bias: Floats
) -> Floats:
    inputs = np.empty((N_RATES, len(matrix)), np.float32)
    for rate in range(N_RATES):
        for n in range(local.shape[1]):
            inputs[rate, n] = np.float32(2) * local[rate, n] - np.float32(1.5)
        for n in range(N_TRACES):
            inputs[rate, N_LOCAL + n] = traces[rate, n]
        inputs[rate, -4] = 2 * rate / (N_RATES - 1) - 1
        inputs[rate, -3] = 1 + log_prior[rate] / 6
        inputs[rate, -2] = 2 * np.sqrt(prior[rate])
        inputs[rate, -1] = 1
    hidden: Floats = np.dot(inputs, matrix)
    for rate in range(N_RATES):
        for n in range(len(bias)):
            hidden[rate, n] = max(hidden[rate, n] + bias[n], np.float32(0))
    return hidden


@inlined
def _believe(
    hidden: Floats, matrix: Floats, log_prior: Array, traces: Floats, belief: Array
) -> None:
    """Write the posterior, and update the traces. The scorer may also discount the prior."""
    scores, bias = np.dot(hidden, matrix[:-1]), matrix[-1]
    for rate in range(N_RATES):
        trust = 0.5 + 0.5 * _squash(scores[rate, 1] + bias[1])
        belief[rate] = scores[rate, 0] + trust * log_prior[rate]
        for n in range(traces.shape[1]):
            news = _squash(scores[rate, 2 + n] + bias[2 + n])
            traces[rate, n] += TRACE_GAINS[n] * (news - traces[rate, n])
    _softmax(belief)


@inlined
def _summarise(hidden: Floats, belief: Array, known: Floats, matrix: Floats) -> Floats:
    """Combine `hidden` where the pulse is believed to be, its mean, and `known`."""
    width = hidden.shape[1]
    pooled = np.zeros(2 * width + len(known), np.float32)
    believed, mean = pooled[:width], pooled[width : 2 * width]
    for rate in range(N_RATES):
        chance = belief[rate]
        for n in range(width):
            believed[n] += chance * hidden[rate, n]
            mean[n] += hidden[rate, n] * (1 / N_RATES)
    for n in range(len(known)):
        pooled[2 * width + n] = known[n]
    summary = _affine(pooled, matrix)
    for n in range(len(summary)):
        summary[n] = max(summary[n], 0)
    return summary


@inlined
def _conclude(outputs: Floats, belief: Array, prior: Array, context: Floats) -> tuple[float, float]:
    """Write the next prior and context, and return the chances of a pulse and of exercise."""
    for n in range(N_CONTEXT):
        context[n] += (np.tanh(outputs[N_CONTEXT + n]) - context[n]) / (1 + np.exp(-outputs[n]))
    shifts = outputs[2 * N_CONTEXT : -2].astype(np.float64)
    _softmax(shifts)
    for rate in range(N_RATES):
        prior[rate] = ESCAPE
        for source in range(max(rate - MAX_SHIFT, 0), min(rate + MAX_SHIFT + 1, N_RATES)):
            prior[rate] += shifts[source - rate + MAX_SHIFT] * belief[source]
    return float(1 / (1 + np.exp(-outputs[-2]))), float(1 / (1 + np.exp(-outputs[-1])))


@inlined
def _median_bpm(belief: Array) -> float:
    """Return the rate of least expected error, between the steps of the grid."""
    rate, below = 0, 0.0
    while below + belief[rate] < 0.5 and rate < N_RATES - 1:
        below += belief[rate]
        rate += 1
    return float(GRID_BPM[rate] + STEP_BPM * ((0.5 - below) / belief[rate] - 0.5))


@inlined
def _share_near(belief: Array, bpm: float) -> float:
    share = 0.0
    for rate in range(N_RATES):
        overlap = 0.5 + (TOLERANCE_BPM - abs(GRID_BPM[rate] - bpm)) / STEP_BPM
        share += belief[rate] * min(max(overlap, 0.0), 1.0)
    return min(share, 1.0)


@fast_kernel
def _affine(inputs: Floats, matrix: Floats) -> Floats:
    outputs: Floats = matrix[-1].copy()
    for row in range(len(inputs)):
        for column in range(len(outputs)):
            outputs[column] += inputs[row] * matrix[row, column]
    return outputs


@fast_kernel
def _softmax(values: Array) -> None:
    largest, total = -np.inf, 0.0
    for value in values:
        largest = max(largest, value)
    for n in range(len(values)):
        values[n] = np.exp(values[n] - largest)
        total += values[n]
    for n in range(len(values)):
        values[n] /= total


@fast_kernel
def _squash(value: float) -> float:
    """Like tanh, without its cost."""
    return float(value / np.sqrt(1 + value**2))
