"""Medians for kernels, of some hundreds of finite values. Counting compiles sooner than a sort."""

import numpy as np

from insula.dsp.arrays import Array, kernel


@kernel
def median(values: Array) -> float:
    lower, upper = _middles(values)
    return (lower + upper) / 2


@kernel
def low_median(values: Array) -> float:
    """Return the least value that half of them do not exceed."""
    return _middles(values)[0]


@kernel
def middle(values: Array) -> float:
    """Return the first of the one or two middle values, or 0 of none."""
    for value in values:
        below = above = 0
        for other in values:
            below += other < value
            above += other > value
        if max(below, above) <= len(values) // 2:
            return float(value)
    return 0.0


@kernel
def _middles(values: Array) -> tuple[float, float]:
    """Return the two middle values, in order. Of an odd count, they are the same."""
    lower = upper = -np.inf
    for value in values:
        n_below = 0
        for index in range(len(values)):
            n_below += values[index] < value
        if n_below <= (len(values) - 1) // 2:
            lower = max(lower, value)
        if n_below <= len(values) // 2:
            upper = max(upper, value)
    return lower, upper
