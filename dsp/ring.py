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
        self._store = np.zeros((2 * capacity, n_channels))

    def __len__(self) -> int:
        return min(self.count, self.capacity)

    def write(self, samples: ArrayLike) -> None:
        """Append (n_samples, n_channels), overwriting the oldest."""
        self.count = _write(self._store, self.count, as_samples(samples, self._store.shape[1]))

    def read(self, start: int, stop: int) -> Array:
        """Return samples `start` to `stop` as a view, which a later write may overwrite."""
        oldest = max(self.count - self.capacity, 0)
        if not oldest <= start <= stop <= self.count:
            raise IndexError(f"samples {start}:{stop} are not held, only {oldest}:{self.count}")
        first = start % self.capacity
        return self._store[first : first + stop - start]

    def latest(self, n_samples: int) -> Array:
        """Return a view of the newest `n_samples`, or of all that are held if that is fewer."""
        return self.read(self.count - min(n_samples, self.count, self.capacity), self.count)


@kernel
def _write(store: Array, count: int, samples: Array) -> int:
    capacity = len(store) // 2
    for index in range(max(0, len(samples) - capacity), len(samples)):
        slot = (count + index) % capacity
        for channel in range(store.shape[1]):
            store[slot, channel] = store[slot + capacity, channel] = samples[index, channel]
    return count + len(samples)
