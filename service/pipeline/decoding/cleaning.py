"""Cleans a block of EEG once, however many models want the same channels cleaned the same way."""

from collections.abc import Hashable, Sequence
from weakref import WeakValueDictionary

from insula.dsp.arrays import Array
from insula.dsp.eeg.cleaner import Cleaner, CleaningOptions
from insula.service.pipeline.stage import Block


class SharedCleaner:
    def __init__(self, cleaner: Cleaner, columns: Sequence[int]) -> None:
        self.delay_samples, self.refit = cleaner.delay_samples, cleaner.refit
        self._cleaner, self._columns = cleaner, list(columns)
        self._last: tuple[Block, Array] | None = None

    def process(self, block: Block) -> Array:
        """The array is shared: do not write to it."""
        if self._last is None or block is not self._last[0]:
            if self._last and block.restart:
                self._cleaner.restart()
            self._last = block, self._cleaner.process(block.values[:, self._columns])
        return self._last[1]


class Cleaners:
    """Each lives for as long as a model uses it."""

    def __init__(self) -> None:
        self._kept: WeakValueDictionary[Hashable, SharedCleaner] = WeakValueDictionary()

    def get(
        self, block: Block, columns: Sequence[int], names: Sequence[str], options: CleaningOptions
    ) -> SharedCleaner:
        key = (block.rate_hz, block.stream.channels, tuple(columns), options)
        if (shared := self._kept.get(key)) is None:
            cleaner = Cleaner(block.rate_hz, names, options)
            shared = self._kept[key] = SharedCleaner(cleaner, columns)
        return shared
