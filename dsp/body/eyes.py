"""Pupil size and blinks, from a tracker that reports a closed eye as 0 or as lost."""

from collections import deque
from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array, Mask
from insula.dsp.body.history import History
from insula.dsp.reasons import Reason

# A shorter loss is the tracker's, and a longer one is closed eyes or a look away.
BLINK_S = (0.025, 0.6)
# A lid can uncover the pupil for a moment within one blink.
SAME_BLINK_S = 0.15
# A lid that half covers the pupil makes it seem this much smaller or larger than the rest.
LID_SHARE = 0.12
# A pupil moves far less than this between samples, even at a webcam's rate.
MOST_STEP_SHARE = 0.06
LEAST_OPEN_SHARE = 0.3
WINDOW_S = 60
STUCK_S = 5


class PupilReading(NamedTuple):
    size: float
    blinks: int
    blinks_per_min: float
    quality: float
    reason: str


class PupilMonitor:
    """Reads one or both eyes a second at a time, and adds them to a history."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._blinks: deque[int] = deque(maxlen=WINDOW_S)
        self._closed = False
        self._closed_s = self._opened_s = -np.inf
        self._stuck_s = 0

    def process(self, t: float, times: Array, samples: Array, missing: Mask) -> PupilReading:
        """Take the (n_samples, n_eyes) that end at `t`."""
        seen = (samples > 0) & ~missing[:, None]
        tracked = seen.any(axis=0)
        is_open = np.asarray(seen[:, tracked].all(axis=1) & tracked.any())
        blinks = self._count_blinks(times, is_open)
        if is_open.mean() < LEAST_OPEN_SHARE:
            return PupilReading(0.0, blinks, self._blinks_per_min(), 0.0, Reason.NO_PUPIL)
        sizes = samples[is_open][:, tracked].mean(axis=1)
        clear = _without_lids(sizes)
        size = float(clear.mean())
        if not (reason := self._fault(sizes, size)):
            self._blinks.append(blinks)
            self._history.pupil.append(t - 0.5, size, clear.max(), blinks)
        return PupilReading(size, blinks, self._blinks_per_min(), len(clear) / len(times), reason)

    def _fault(self, sizes: Array, size: float) -> str:
        steps = np.abs(np.diff(sizes, prepend=sizes[0]))
        self._stuck_s = 0 if steps.any() else self._stuck_s + 1
        if self._stuck_s >= STUCK_S:
            return Reason.FLAT
        return Reason.NOISE if np.median(steps) > MOST_STEP_SHARE * size else ""

    def _count_blinks(self, times: Array, is_open: Mask) -> int:
        count = 0
        for t in times[np.diff(is_open, prepend=not self._closed)].tolist():
            self._closed = not self._closed
            if self._closed:
                self._closed_s = t
            elif t - self._closed_s >= BLINK_S[0]:
                is_new = self._closed_s - self._opened_s > SAME_BLINK_S
                count += is_new and t - self._closed_s <= BLINK_S[1]
                self._opened_s = t
        return count

    def _blinks_per_min(self) -> float:
        return 60 * sum(self._blinks) / max(len(self._blinks), WINDOW_S / 2)


def _without_lids(sizes: Array) -> Array:
    middle = np.sort(sizes)[len(sizes) // 2]
    return np.asarray(sizes[np.abs(sizes - middle) <= LID_SHARE * middle])
