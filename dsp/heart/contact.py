"""Whether a sensor could be believed from one beat to the next: lost samples, clipping, motion."""

import numpy as np
from numpy.typing import ArrayLike

from insula.dsp.arrays import Array, kernel
from insula.dsp.heart.survey import Lead
from insula.dsp.reasons import Reason
from insula.dsp.ring import RingBuffer

HISTORY_S = 8.0
# A beat's timing rests on the samples this far to either side of it.
MARGIN_S = 0.1
# A signal that spends more of its time than this at its very top has hit the sensor's limit.
MOST_CLIPPED = 0.35

# The columns of the log.
_MISSING, _ACC, _SAMPLES = 0, 1, 4


class ContactLog:
    """Remembers the last few seconds of raw samples, and says what was wrong with a span."""

    def __init__(self, rate_hz: float, n_channels: int, most_motion_g: float) -> None:
        self._rate_hz = rate_hz
        self._most_motion_g = most_motion_g
        self._n_columns = _SAMPLES + n_channels
        self._rows = RingBuffer(int(HISTORY_S * rate_hz) + 1, self._n_columns)

    @property
    def newest(self) -> Array:
        """The last sample, (1, n_channels), or none before the first."""
        return self._rows.latest(1)[:, _SAMPLES:]

    def write(self, samples: Array, acc_g: ArrayLike, missing: ArrayLike) -> None:
        rows = np.empty((len(samples), self._n_columns))
        rows[:, _MISSING], rows[:, _ACC:_SAMPLES], rows[:, _SAMPLES:] = missing, acc_g, samples
        self._rows.write(rows)

    def fault(self, start_s: float, end_s: float, lead: Lead) -> str:
        """Return the worst fault between two beats, or ""."""
        start = max(int((start_s - MARGIN_S) * self._rate_hz), 0)
        rows = self._rows.read(start, int((end_s + MARGIN_S) * self._rate_hz) + 1)
        n_missing, n_at_top, motion_g = _inspect(rows, _SAMPLES + lead.channel, lead.sign)
        if n_at_top == len(rows):
            return Reason.FLAT
        if n_missing:
            return Reason.GAP
        if n_at_top > MOST_CLIPPED * len(rows):
            return Reason.SATURATED
        return Reason.MOTION if motion_g > self._most_motion_g else ""


@kernel
def _inspect(rows: Array, column: int, sign: float) -> tuple[int, int, float]:
    """Count the samples that are missing and at the top, and measure the motion, or NaN."""
    top, n_at_top, n_missing = -np.inf, 0, 0
    for row in rows:
        if sign * row[column] > top:
            top, n_at_top = sign * row[column], 0
        n_at_top += sign * row[column] == top
        n_missing += row[_MISSING] > 0
    variance = 0.0
    for axis in range(_ACC, _SAMPLES):
        mean = square = 0.0
        for row in rows:
            mean += row[axis] / len(rows)
            square += row[axis] ** 2 / len(rows)
        variance += square - mean**2
    return n_missing, n_at_top, np.sqrt(abs(variance))
