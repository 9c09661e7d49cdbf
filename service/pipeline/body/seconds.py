"""A stage for slow signals, which need looking at only once a second."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple, TypedDict

import numpy as np

from insula.dsp.arrays import Array, Mask
from insula.service.events.base import Event
from insula.service.pipeline.context import Context
from insula.service.pipeline.stage import Block, Stage


class Second(NamedTuple):
    times: Array
    values: Array
    missing: Mask

    def part(self, span: slice) -> "Second":
        return Second(self.times[span], self.values[span], self.missing[span])

    @property
    def lost(self) -> float:
        """The share of its samples that were lost."""
        return int(np.count_nonzero(self.missing)) / len(self.missing)


class Trust(TypedDict):
    valid: bool
    quality: float
    reason: str


def trust(reason: str, quality: float = 1.0) -> Trust:
    """Return the fields that every reading has."""
    return {"valid": not reason, "quality": 0.0 if reason else round(quality, 3), "reason": reason}


class SecondStage(Stage):
    """Regroups one waveform into whole seconds.

    The result then cannot depend on the chunking, and small chunks cost no more than large ones.
    """

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.history = context.history
        self._blocks: deque[Block] = deque()
        self._taken = 0

    def start(self, rate_hz: float) -> None:
        """Begin an unbroken run."""
        raise NotImplementedError

    def read(self, t: float, second: Second) -> Iterable[Event]:
        """Take the run's next samples, which end at `t`."""
        raise NotImplementedError

    def feed(self, block: Block) -> Iterable[Event]:
        self._blocks.append(block)
        return ()

    def tick(self, t: float) -> Iterable[Event]:
        pieces = self._take_before(t)
        if len(pieces) > 1:
            return self.read(t, Second(*map(np.concatenate, zip(*pieces, strict=True))))
        return self.read(t, pieces[0]) if pieces else ()

    def _take_before(self, t: float) -> list[Second]:
        pieces: list[Second] = []
        while self._blocks:
            block, first = self._blocks[0], self._taken
            count = len(block.times)
            stop = count if block.times.item(-1) < t else int(block.times.searchsorted(t))
            if stop > first:
                if block.restart and not first:
                    pieces.clear()
                    self.start(block.rate_hz)
                whole = Second(block.times, block.values, block.missing)
                pieces.append(whole if stop - first == count else whole.part(slice(first, stop)))
            if stop < count:
                self._taken = stop
                break
            self._blocks.popleft()
            self._taken = 0
        return pieces
