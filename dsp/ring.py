"""A bounded history of samples, addressed by their count since the start."""

import numpy as np
from numpy.typing import ArrayLike

from insula.dsp.arrays import Array, as_samples, kernel


class RingBuffer:
    """Keeps the newest `capacity` samples.

    Each is stored twice, so that any span is one contiguous view and reading never copies.
    """

    def __init__(self, capacity: int, n_channels: int) -> None:
        if capacity < 1:
            raise ValueError(f"capacity must be at least 1 sample, not {capacity}")
        self.capacity = capacity
        self.count = 0
        self.store = np.zeros((2 * capacity, n_channels))
        """A kernel may write here with `write_ring`, if what it returns becomes `count`."""
        self._n_channels = n_channels

    def __len__(self) -> int:
        return min(self.count, self.capacity)

    def write(self, samples: ArrayLike) -> None:
        """Append (n_samples, n_channels), overwriting the oldest."""
        self.count = write_ring(self.store, self.count, as_samples(samples, self._n_channels))

    def read(self, start: int, stop: int) -> Array:
        """Return samples `start` to `stop` as a view, which a later write may overwrite."""
        if start < 0 or not self.count - self.capacity <= start <= stop <= self.count:
            held = f"{self.count - len(self)}:{self.count}"
            raise IndexError(f"samples {start}:{stop} are not held, only {held}")
        first = start % self.capacity
        return self.store[first : first + stop - start]

    def latest(self, n_samples: int) -> Array:
        """Return a view of the newest `n_samples`, or of all that are held if that is fewer."""
        stop = self.count % self.capacity + self.capacity
        return self.store[stop - min(n_samples, self.count, self.capacity) : stop]


@kernel
def write_ring(store: Array, count: int, samples: Array) -> int:
    capacity = len(store) // 2
    first = max(0, len(samples) - capacity)
    slot = (count + first) % capacity
    for index in range(first, len(samples)):
        for channel in range(store.shape[1]):
            store[slot, channel] = store[slot + capacity, channel] = samples[index, channel]
        slot = slot + 1 if slot + 1 < capacity else 0
    return count + len(samples)


@kernel
def read_ring(store: Array, start: int, stop: int) -> Array:
    """As `RingBuffer.read`, for other kernels, which must know that the samples are held."""
    first = start % (len(store) // 2)
    return store[first : first + stop - start]
