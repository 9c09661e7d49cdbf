"""Whether a sensor could be believed from one beat to the next: lost samples, clipping, motion."""

import numpy as np

from insula.dsp.arrays import Array, Mask, inlined, kernel
from insula.dsp.heart import doubts
from insula.dsp.heart.steps import Channel
from insula.dsp.heart.wavelet import Profile
from insula.dsp.heart.windows import N_AXES
from insula.dsp.ring import RingBuffer, read_ring

HISTORY_S = 8.0
# A beat's timing rests on the samples this far to either side of it.
MARGIN_S = 0.1
# A signal that spends more of its time than this at its very top has hit the sensor's limit.
MOST_CLIPPED = 0.35

# The columns of the log that follow the channels, counted from the end.
_ACC, _MISSING, _STEPPED = -N_AXES - 2, -2, -1

# The log's store, its rate, and the spread of acceleration that spoils a beat.
Memory = tuple[Array, float, float]


class ContactLog:
    """Remembers the last few seconds of samples, less their steps, and what befell each."""

    def __init__(self, profile: Profile, rate_hz: float, n_channels: int) -> None:
        self.rows = RingBuffer(int(HISTORY_S * rate_hz) + 1, n_channels - _ACC)
        self.newest = np.zeros(n_channels)
        """The last sample, as it came."""
        self.memory: Memory = self.rows.store, float(rate_hz), profile.most_motion_g
        self.steps = Channel.new(n_channels * profile.has_steps)

    def is_moving(self, start_s: float, end_s: float) -> bool:
        return _is_moving(self.memory, start_s, end_s)


@inlined
def inspect(
    memory: Memory, start_s: float, end_s: float, channel: int, sign: float
) -> tuple[int, float]:
    """Return the worst doubt from one beat to the next, and the mean of the samples."""
    start_s, end_s = start_s - MARGIN_S, end_s + MARGIN_S
    rows, margin = _read(memory, start_s, end_s), int(MARGIN_S * memory[1])
    top, n_at_top, n_missing, n_steps, total = -np.inf, 0, 0, 0, 0.0
    for index in range(len(rows)):
        value = rows[index, channel]
        if sign * value > top:
            top, n_at_top = sign * value, 0
        n_at_top += sign * value == top
        n_missing += rows[index, _MISSING] > 0
        from_end = min(index, len(rows) - 1 - index)
        n_steps += rows[index, _STEPPED] > 0 and from_end <= 2 * margin
        total += value if from_end >= margin else 0.0
    level = total / max(len(rows) - 2 * margin, 1)
    if n_at_top == len(rows):
        return doubts.FLAT, level
    if n_missing:
        return doubts.GAP, level
    if n_at_top > MOST_CLIPPED * len(rows):
        return doubts.SATURATED, level
    if _is_moving(memory, start_s, end_s):
        return doubts.MOTION, level
    return doubts.ARTEFACT if n_steps else doubts.NONE, level


@inlined
def rows_of(samples: Array, acc_g: Array, missing: Mask, newest: Array) -> Array:
    """Return the log's rows: the channels, the axes, and then what befell them. Note the newest."""
    rows = np.empty((len(samples), len(newest) - _ACC))
    for index in range(len(rows)):
        for channel in range(len(newest)):
            rows[index, channel] = newest[channel] = samples[index, channel]
        for axis in range(N_AXES):
            rows[index, _ACC + axis] = acc_g[index, axis]
        rows[index, _MISSING], rows[index, _STEPPED] = missing[index], 0.0
    return rows


@kernel
def _is_moving(memory: Memory, start_s: float, end_s: float) -> bool:
    """Whether the acceleration is known throughout, and spreads too far."""
    rows, variance = _read(memory, start_s, end_s), 0.0
    for axis in range(_ACC, _ACC + N_AXES):
        total = squares = 0.0
        for index in range(len(rows)):
            total += rows[index, axis]
            squares += rows[index, axis] * rows[index, axis]
        variance += (squares - total * total / len(rows)) / len(rows)
    return bool(np.sqrt(abs(variance)) > memory[2])


@kernel
def _read(memory: Memory, start_s: float, end_s: float) -> Array:
    store, rate_hz, _ = memory
    return read_ring(store, max(int(start_s * rate_hz), 0), int(end_s * rate_hz) + 1)
