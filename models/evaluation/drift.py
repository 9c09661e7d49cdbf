"""Signals drift, so they seem to predict any label that rises or falls through a recording."""

from dataclasses import replace

import numpy as np

from insula.dsp.arrays import Array
from insula.models.examples import Examples

# A run with fewer trials or spans cannot tell its own drift from them, so such runs share a slope.
MIN_TRIALS = 4


def without_drift(examples: Examples) -> Examples:
    """Take from each input its straight line through its run. No label is looked at."""
    x, time = examples.x.copy(), _time_in_run(examples)
    runs, n_trials = np.unique(
        examples.run[np.unique(examples.trial, return_index=True)[1]], return_counts=True
    )
    slope = np.where(np.isin(examples.run, runs[n_trials < MIN_TRIALS]), -1, examples.run)
    for rows in (slope == each for each in np.unique(slope)):
        if length := np.linalg.norm(time[rows]):
            line = time[rows] / length
            x[rows] -= np.multiply.outer(line, np.tensordot(line, x[rows], axes=1))
    return replace(examples, x=x)


def _time_in_run(examples: Examples) -> Array:
    """Count examples from the middle of their run."""
    time = np.empty(len(examples))
    for rows in (examples.run == run for run in np.unique(examples.run)):
        time[rows] = np.arange(rows.sum()) - (rows.sum() - 1) / 2
    return time
