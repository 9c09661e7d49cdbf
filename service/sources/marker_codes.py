"""Finds the markers in a stream of numbers, whether each is one or they are sampled at a rate."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from insula.dsp.arrays import Array
from insula.service.sources.recognise import Trigger, marker_text

# Two zeros this close together are a line at rest: nobody sends them as markers.
RESTING_S = 0.05


class MarkerCodes:
    """Takes each number for a marker, until the stream is seen to rest at 0 between its codes.

    A declared rate does not settle it, since programs declare one for sparse markers too.
    """

    def __init__(self, rate_hz: float, is_sampled: bool = False) -> None:
        self._may_be_sampled = rate_hz > 0
        self._trigger = Trigger() if is_sampled else None
        self._zero_s = np.empty(0)
        self._is_first = True

    def take(self, times: Array, codes: NDArray[Any]) -> tuple[list[float], list[str]]:
        """Return the times and labels of the markers in the next (n_samples,) numbers."""
        if self._trigger is None and self._may_be_sampled:
            zeros_s = np.r_[self._zero_s, np.where(codes == 0, times, np.nan)]
            if (np.abs(np.diff(zeros_s)) < RESTING_S).any():
                self._trigger = Trigger()
            else:
                return self._sparse(times, codes, zeros_s[-1:])
        if self._trigger is None:
            return times.tolist(), [marker_text(code) for code in codes]
        onsets, labels = self._trigger.onsets(codes)
        return times[onsets].tolist(), labels

    def _sparse(
        self, times: Array, codes: NDArray[Any], last_zero_s: Array
    ) -> tuple[list[float], list[str]]:
        """A 0 that opens a stream waits for the next sample to show what it is."""
        if self._is_first and len(self._zero_s):
            times, codes = np.r_[self._zero_s, times], np.r_[0, codes]
        self._zero_s = last_zero_s
        if self._is_first and len(codes) == 1 and codes[0] == 0:
            return [], []
        self._is_first = False
        return times.tolist(), [marker_text(code) for code in codes]
