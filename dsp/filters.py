"""Causal filters that carry their state from chunk to chunk.

Each starts as if its first sample had always been there, so an offset causes no transient.
"""

import numpy as np
from numpy.typing import ArrayLike

from insula.dsp.arrays import Array, Indices, as_samples, counter, fast_kernel, kernel

# What a filter keeps, for a kernel to run it with: its coefficients, its state, and a count.
Memory = tuple[Array, Array, Indices]


class SosFilter:
    """IIR filter from second-order sections, laid out as SciPy's."""

    def __init__(self, sections: ArrayLike, n_channels: int) -> None:
        sections = np.array(sections, dtype=np.float64).reshape(-1, 6)
        self.memory: Memory = sections, np.zeros((len(sections), 2, n_channels)), counter()
        self._n_channels = n_channels

    def process(self, samples: ArrayLike) -> Array:
        """Filter (n_samples, n_channels); the output does not depend on the chunking."""
        output = as_samples(samples, self._n_channels).copy()
        run_sos(self.memory, output)
        return output


class FirFilter:
    """FIR filter. Symmetric taps delay the signal by half their length."""

    def __init__(self, taps: ArrayLike, n_channels: int) -> None:
        taps = np.array(taps, dtype=np.float64)
        self.memory: Memory = taps[::-1].copy(), np.zeros((n_channels, 2 * len(taps))), counter()
        self._n_channels = n_channels

    def process(self, samples: ArrayLike) -> Array:
        """Filter (n_samples, n_channels); the output does not depend on the chunking."""
        output = as_samples(samples, self._n_channels).copy()
        run_fir(self.memory, output)
        return output


@kernel
def run_sos(memory: Memory, samples: Array) -> None:
    """Filter in place."""
    sections, state, count = memory
    if len(samples) and not count[0]:
        for channel in range(samples.shape[1]):
            x = samples[0, channel]
            for section in range(len(sections)):
                b0, b1, b2, _, a1, a2 = sections[section]
                y = x * (b0 + b1 + b2) / (1.0 + a1 + a2)
                state[section, 0, channel], state[section, 1, channel] = y - b0 * x, b2 * x - a2 * y
                x = y
    count[0] += len(samples)
    # Channels are innermost: they are independent, so the loop vectorises.
    for section in range(len(sections)):
        b0, b1, b2, _, a1, a2 = sections[section]
        first, second = state[section, 0], state[section, 1]
        for index in range(len(samples)):
            row = samples[index]
            for channel in range(len(row)):
                x = row[channel]
                row[channel] = y = b0 * x + first[channel]
                first[channel] = b1 * x - a1 * y + second[channel]
                second[channel] = b2 * x - a2 * y


@fast_kernel
def run_fir(memory: Memory, samples: Array) -> None:
    """Filter in place."""
    reversed_taps, history, count = memory
    n_taps = len(reversed_taps)
    for channel in range(len(history)):
        past = history[channel]
        for slot in range(len(past) if len(samples) and not count[0] else 0):
            past[slot] = samples[0, channel]
        slot = count[0] % n_taps
        for index in range(len(samples)):
            past[slot] = past[slot + n_taps] = samples[index, channel]
            slot += 1
            total = 0.0
            for tap in range(n_taps):
                total += reversed_taps[tap] * past[np.uint64(slot + tap)]
            samples[index, channel] = total
            slot = 0 if slot == n_taps else slot
    count[0] += len(samples)
