"""Takes out of a pulse wave whatever the accelerometer can explain."""

import numpy as np
from numpy.typing import NDArray

from insula.dsp.arrays import Array, fast_kernel, inlined
from insula.dsp.heart.windows import HISTORY, N_AXES, RATE_HZ, WINDOW

Floats = NDArray[np.float32]

# Subtracting this much of the previous sample flattens the drift that dwarfs a raw pulse.
EMPHASIS = 0.8
# A quarter of a second of each axis. More fits more harmonics of a stride, and more of the pulse.
N_LAGS = 5
N_REGRESSORS = N_AXES * N_LAGS
# The ridge: a share of the motion's own power, and a floor at an accelerometer's noise. Without
# the floor, the faint recoil of each heartbeat would cancel the pulse of someone who is still.
RIDGE_SHARE = 0.01
RIDGE_FLOOR_G = 0.004
# A stretch this many times louder than is usual for the window is turned down to that level.
LOUDEST = 1.3

_TINY = 1e-60


@fast_kernel
def level(ppg: Array, acc: Array, rows: Floats) -> tuple[float, float, float]:
    """Write the rows to regress: each lag of each axis, then each channel at unit power.

    Return the mean gain that bursts left the window, its share of the history's loudness, and the
    logarithm of its size without them.
    """
    n_channels = ppg.shape[1]
    wave, power = np.zeros(HISTORY), np.zeros(HISTORY)
    log_size = 0.0
    for channel in range(n_channels):
        for index in range(1, HISTORY):
            wave[index] = ppg[index, channel] - EMPHASIS * ppg[index - 1, channel]
        # The second term keeps a past that was far louder within single precision.
        scale = 1 / np.sqrt(_power(wave[-WINDOW:]) + 1e-12 * _power(wave) + _TINY)
        log_size -= np.log(scale) / n_channels
        for index in range(HISTORY):
            rows[N_REGRESSORS + channel, index] = scale * wave[index]
            power[index] += (scale * wave[index]) ** 2 / n_channels
    for axis in range(N_AXES):
        for index in range(1, HISTORY):
            wave[index] = acc[index, axis] - EMPHASIS * acc[index - 1, axis]
        for lag in range(N_LAGS):
            for index in range(lag):
                rows[axis * N_LAGS + lag, index] = 0
            row = rows[axis * N_LAGS + lag, lag:]
            for index in range(len(row)):
                row[index] = wave[index]
    gains = _burst_gains(power)
    for row in rows:
        for index in range(HISTORY):
            row[index] *= gains[index]
    kept = _TINY
    for index in range(HISTORY - WINDOW, HISTORY):
        kept += power[index] * gains[index] ** 2 / WINDOW
    history_share = 1 / (1 + np.sqrt(power.sum() / HISTORY))
    return _power(gains[-WINDOW:]), history_share, log_size + np.log(kept) / 2


@fast_kernel
def cancel(rows: Floats, span: int, cleaned: Floats) -> None:
    """Write (n_channels, HISTORY): the PPG less its ridge fit over the last `span` samples."""
    gram = np.empty((N_REGRESSORS, len(rows)))
    for first in range(N_REGRESSORS):
        for second in range(first, len(rows)):
            gram[first, second] = dot(rows[first, -span:], rows[second, -span:])
    trace = 0.0
    for first in range(N_REGRESSORS):
        trace += gram[first, first]
    for first in range(N_REGRESSORS):
        gram[first, first] += RIDGE_SHARE * trace / N_REGRESSORS + span * RIDGE_FLOOR_G**2
    solve(gram)
    for channel in range(len(cleaned)):
        for index in range(HISTORY):
            cleaned[channel, index] = rows[N_REGRESSORS + channel, index]
        for regressor in range(N_REGRESSORS):
            weight = np.float32(gram[regressor, N_REGRESSORS + channel])
            for index in range(HISTORY):
                cleaned[channel, index] -= weight * rows[regressor, index]


@inlined
def _burst_gains(power: Array) -> Array:
    envelope = np.empty(HISTORY)
    for index in range(HISTORY):
        start = min(max(index - RATE_HZ // 2, 0), HISTORY - RATE_HZ)
        total = _TINY
        for offset in range(RATE_HZ):
            total += power[np.uint64(start + offset)]
        envelope[index] = np.sqrt(total)
    # The square of the mean root is near the median, which one burst hardly moves.
    usual = 0.0
    for index in range(HISTORY - WINDOW, HISTORY):
        usual += np.sqrt(envelope[index]) / WINDOW
    for index in range(HISTORY):
        envelope[index] = min(1.0, LOUDEST * usual**2 / envelope[index])
    return envelope


@fast_kernel
def solve(system: Array) -> None:
    """Solve [A | B] in place, from the upper triangle of a positive definite A. B becomes X."""
    size, width = system.shape
    for pivot in range(size):
        for row in range(pivot + 1, size):
            factor = system[pivot, row] / system[pivot, pivot]
            for column in range(row, width):
                system[row, column] -= factor * system[pivot, column]
    for row in range(size - 1, -1, -1):
        for column in range(size, width):
            for later in range(row + 1, size):
                system[row, column] -= system[row, later] * system[later, column]
            system[row, column] /= system[row, row]


@fast_kernel
def dot(first: Floats, second: Floats) -> float:
    total = np.float32(0)
    for index in range(len(first)):
        total += first[index] * second[index]
    return float(total)


@fast_kernel
def _power(values: Array) -> float:
    total = 0.0
    for index in range(len(values)):
        total += values[index] ** 2
    return total / len(values)
