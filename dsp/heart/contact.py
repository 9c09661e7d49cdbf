"""Whether a sensor could be believed from one beat to the next: lost samples, clipping, motion."""

import numpy as np

from insula.dsp.arrays import Array, Mask, kernel
from insula.dsp.heart.survey import Lead
from insula.dsp.reasons import Reason
from insula.dsp.ring import RingBuffer, write_ring

HISTORY_S = 8.0
# A beat's timing rests on the samples this far to either side of it.
MARGIN_S = 0.1
# A signal that spends more of its time than this at its very top has hit the sensor's limit.
MOST_CLIPPED = 0.35

# The columns of the log.
_MISSING, _STEPPED, _ACC, _SAMPLES = 0, 1, 2, 5


class ContactLog:
    """Remembers the last few seconds of raw samples, and says what was wrong with a span."""

    def __init__(self, rate_hz: float, n_channels: int, most_motion_g: float) -> None:
        self._rate_hz = rate_hz
        self._most_motion_g = most_motion_g
        self._margin = int(MARGIN_S * rate_hz)
        self._rows = RingBuffer(int(HISTORY_S * rate_hz) + 1, _SAMPLES + n_channels)

    def write(self, samples: Array, acc_g: Array, missing: Mask, stepped: Array) -> None:
        rows = self._rows
        rows.count = _write(samples, acc_g, missing, stepped, rows.store, rows.count)

    def inspect(self, start_s: float, end_s: float, lead: Lead) -> tuple[str, float]:
        """Return the worst fault from one beat to the next, or "", and the mean of the samples."""
        rows = self._read(start_s - MARGIN_S, end_s + MARGIN_S)
        n_missing, n_at_top, n_steps, level = _inspect(
            rows, _SAMPLES + lead.channel, lead.sign, self._margin
        )
        if n_at_top == len(rows):
            return Reason.FLAT, level
        if n_missing:
            return Reason.GAP, level
        if n_at_top > MOST_CLIPPED * len(rows):
            return Reason.SATURATED, level
        if _motion_g(rows) > self._most_motion_g:
            return Reason.MOTION, level
        return Reason.ARTEFACT if n_steps else "", level

    def is_moving(self, start_s: float, end_s: float) -> bool:
        return _motion_g(self._read(start_s, end_s)) > self._most_motion_g

    def _read(self, start_s: float, end_s: float) -> Array:
        return self._rows.read(max(int(start_s * self._rate_hz), 0), int(end_s * self._rate_hz) + 1)


@kernel
def _write(
    samples: Array, acc_g: Array, missing: Mask, stepped: Array, store: Array, count: int
) -> int:
    rows = np.empty((len(samples), store.shape[1]))
    for index in range(len(rows)):
        rows[index, _MISSING], rows[index, _STEPPED] = missing[index], stepped[index]
        for axis in range(_SAMPLES - _ACC):
            rows[index, _ACC + axis] = acc_g[index, axis]
        for channel in range(samples.shape[1]):
            rows[index, _SAMPLES + channel] = samples[index, channel]
    return write_ring(store, count, rows)


@kernel
def _inspect(rows: Array, column: int, sign: float, margin: int) -> tuple[int, int, int, float]:
    """Count the samples that are missing, at the top and a step at a beat, and take their mean."""
    top, n_at_top, n_missing, n_steps, total = -np.inf, 0, 0, 0, 0.0
    for index, row in enumerate(rows):
        if sign * row[column] > top:
            top, n_at_top = sign * row[column], 0
        n_at_top += sign * row[column] == top
        n_missing += row[_MISSING] > 0
        from_end = min(index, len(rows) - 1 - index)
        n_steps += row[_STEPPED] > 0 and from_end <= 2 * margin
        total += row[column] if from_end >= margin else 0.0
    return n_missing, n_at_top, n_steps, total / max(len(rows) - 2 * margin, 1)


@kernel
def _motion_g(rows: Array) -> float:
    """Return the spread of the acceleration, or NaN."""
    variance = 0.0
    for axis in range(_ACC, _SAMPLES):
        mean = square = 0.0
        for row in rows:
            mean += row[axis] / len(rows)
            square += row[axis] ** 2 / len(rows)
        variance += square - mean**2
    return float(np.sqrt(abs(variance)))
