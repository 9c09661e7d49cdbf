"""Whether a baseline stands for a person's rest, as far as their heart rate can tell."""

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.reasons import Reason

# The rate was still settling if its log changed this much from the baseline's first third to its
# last. Lower doubts more baselines of children, whose rate wanders.
SETTLING_CHANGE = 0.12
# A third needs this many seconds of heart rate to be compared.
LEAST_PART_S = 5
# A second is far from the baseline when the log of the rate is this far from it: 10%.
FAR = 0.1
# After this long, the seconds that followed decide. Sooner would doubt more baselines that a task
# follows at once.
DECIDES_AFTER_S = 300
# A baseline is distant when this share of them are far on one side, until that falls to the second.
DISTANT_SHARE, NEAR_SHARE = 0.75, 0.5


class RestCheck:
    """`doubt` is why another baseline should be taken, or ""."""

    def __init__(self, cues: Array) -> None:
        """Take the baseline's rows of `History.cues`."""
        self.doubt: str = Reason.UNSETTLED_BASELINE if _was_settling(cues) else ""
        self._n_seconds = self._n_above = self._n_below = 0

    def add(self, heart_rise: float) -> None:
        """Take a later second's log of heart rate over the resting rate."""
        self._n_seconds += 1
        self._n_above += heart_rise > FAR
        self._n_below += heart_rise < -FAR
        if self._n_seconds >= DECIDES_AFTER_S:
            share = max(self._n_above, self._n_below) / self._n_seconds
            if share >= DISTANT_SHARE:
                self.doubt = self.doubt or Reason.DISTANT_BASELINE
            elif share < NEAR_SHARE:
                self.doubt = ""


def _was_settling(cues: Array) -> bool:
    first, _, last = np.array_split(cues[cues[:, 2] > 0], 3)
    if len(last) < LEAST_PART_S:
        return False
    before, after = (np.average(part[:, 1], weights=part[:, 2]) for part in (first, last))
    return bool(abs(after - before) > SETTLING_CHANGE)
