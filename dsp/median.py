"""A median for kernels."""

import numpy as np

from insula.dsp.arrays import Array, kernel


@kernel
def median(values: Array) -> float:
    """For up to some hundreds of finite values. Counting compiles far sooner than a sort."""
    lower = upper = -np.inf
    for value in values:
        n_below = 0
        for index in range(len(values)):
            n_below += values[index] < value
        if n_below <= (len(values) - 1) // 2:
            lower = max(lower, value)
        if n_below <= len(values) // 2:
            upper = max(upper, value)
    return (lower + upper) / 2
