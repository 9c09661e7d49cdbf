"""Causal conversion between any two sampling rates."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from insula.dsp.arrays import Array, Indices, as_samples, counter, kernel

# Rows of the interpolation table for each input sample: timing is exact to half of one.
PHASES = 512
# The Kaiser window's shape: about 60 dB of stop band.
KAISER_BETA = 6.0
# The -6 dB point, as a share of the lower of the two rates.
CUTOFF = 0.42

# The table, the inputs for each output, the latest inputs, and the counts of both so far.
Memory = tuple[Array, float, Array, Indices]


class Resampler:
    """Windowed-sinc resampler that never looks ahead.

    Output `k` is given with input `source_index(k)`, and shows the signal as it was `delay_s`
    before `k / rate_out_hz`. More `lobes` make the band edge sharper and the delay longer.
    Equal rates pass through untouched.
    """

    def __init__(
        self, rate_in_hz: float, rate_out_hz: float, n_channels: int, lobes: int = 4
    ) -> None:
        if not (rate_in_hz > 0 and rate_out_hz > 0):
            raise ValueError(f"rates must be positive, not {rate_in_hz} and {rate_out_hz} Hz")
        self._step = rate_in_hz / rate_out_hz
        table = _interpolation_table(self._step, lobes)
        n_taps = table.shape[1]
        self.delay_s = (n_taps // 2) / rate_in_hz
        self.memory: Memory = table, self._step, np.zeros((2 * n_taps, n_channels)), counter(2)
        self._n_channels = n_channels

    def source_index(self, output_index: int) -> int:
        """Return the index of the newest input sample that an output sample uses."""
        return int(output_index * self._step + 1e-6)

    def process(self, samples: ArrayLike) -> Array:
        """Resample (n_samples, n_channels); the output does not depend on the chunking."""
        return _resampled(self.memory, as_samples(samples, self._n_channels))


@lru_cache(maxsize=64)
def _interpolation_table(step: float, lobes: int) -> Array:
    """Return (PHASES + 1, n_taps) weights, oldest sample first."""
    if step == 1:
        return np.ones((PHASES + 1, 1))
    stretch = max(step, 1.0)
    half = int(np.ceil(lobes * stretch))
    distance = np.arange(1 - half, half + 1) - np.linspace(0, 1, PHASES + 1)[:, None]
    window = np.i0(KAISER_BETA * np.sqrt(np.clip(1 - (distance / half) ** 2, 0, 1)))
    table = np.sinc(2 * CUTOFF * distance / stretch) * window
    return np.asarray(table / table.sum(axis=1, keepdims=True))


@kernel
def resample(memory: Memory, samples: Array) -> Array:
    """As `Resampler.process`, for other kernels."""
    table, step, history, counts = memory
    (n_in, n_out), n_taps, n_channels = counts, table.shape[1], samples.shape[1]
    for slot in range(len(history) if len(samples) and not n_in else 0):
        for channel in range(n_channels):
            history[slot, channel] = samples[0, channel]
    output = np.empty((int(len(samples) / step) + 2, n_channels))
    made, slot = 0, n_in % n_taps
    for index in range(len(samples)):
        for channel in range(n_channels):
            history[slot, channel] = history[slot + n_taps, channel] = samples[index, channel]
        slot += 1
        while int((n_out + made) * step + 1e-6) == n_in + index:
            phase = round(((n_out + made) * step - n_in - index) * PHASES)
            for channel in range(n_channels):
                total = 0.0
                for tap in range(n_taps):
                    total += table[phase, tap] * history[np.uint64(slot + tap), channel]
                output[made, channel] = total
            made += 1
        slot = 0 if slot == n_taps else slot
    counts[0], counts[1] = n_in + len(samples), n_out + made
    return output[:made]


@kernel
def _resampled(memory: Memory, samples: Array) -> Array:
    return resample(memory, samples)
