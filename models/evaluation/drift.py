"""Signals drift, so they seem to predict any label that rises or falls through a recording."""

from dataclasses import dataclass

import numpy as np

from insula.dsp.arrays import Array, Indices
from insula.models.examples import Examples
from insula.models.tracing import Tensor

# A run with fewer trials or spans cannot tell its own drift from them, so such runs share a slope.
MIN_TRIALS = 4
# From this correlation of a class with time, a failed verdict names it. Less would name it idly.
NOTABLE_TREND = 0.4


@dataclass(frozen=True)
class Drift:
    """Straight lines through the runs. No label is looked at to find them."""

    lines: Array
    """(n_lines, n_examples), orthonormal."""

    @classmethod
    def of(cls, examples: Examples) -> "Drift":
        firsts = np.unique(examples.trial, return_index=True)[1]
        runs, n_trials = np.unique(examples.run[firsts], return_counts=True)
        slope = np.where(np.isin(examples.run, runs[n_trials < MIN_TRIALS]), -1, examples.run)
        lines = _time_in_run(examples) * (slope == np.unique(slope)[:, None])
        return cls(lines / (np.linalg.norm(lines, axis=1, keepdims=True) + 1e-12))

    def removed(self, values: Tensor) -> Array:
        """Take (n_examples, ...)."""
        slopes = np.tensordot(self.lines, values, axes=1)
        return np.asarray(values - np.tensordot(self.lines.T, slopes, axes=1))

    def agreement(self, labels: Indices, probabilities: Array) -> float:
        """Return the partial correlation of predictions with labels, with time held constant."""
        truth = np.eye(probabilities.shape[1])[labels]
        a, b = (self.removed(each - each.mean(axis=0)) for each in (truth, probabilities))
        return float((a * b).sum() / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-12))


def labels_trend(examples: Examples) -> bool:
    """Whether some class comes notably earlier or later in its runs than the others do."""
    time = _time_in_run(examples)
    return bool(time.any()) and any(
        abs(np.corrcoef(time, examples.y == label)[0, 1]) >= NOTABLE_TREND
        for label in np.unique(examples.y)
    )


def _time_in_run(examples: Examples) -> Array:
    """Count examples from the middle of their run."""
    time = np.empty(len(examples))
    for rows in (examples.run == run for run in np.unique(examples.run)):
        time[rows] = np.arange(rows.sum()) - (rows.sum() - 1) / 2
    return time
