"""A stage for slow signals, which need looking at only once a second."""

from collections import deque
from collections.abc import Iterable
from typing import TypedDict

import numpy as np

from insula.service.events.base import Event
from insula.service.pipeline.context import Context
from insula.service.pipeline.stage import Block, Stage

# What `signals` says, by whether the heart and the skin were read.
SIGNALS = (("", "skin"), ("heart", "heart+skin"))


class Trust(TypedDict):
    valid: bool
    quality: float
    reason: str


def trust(reason: str, quality: float = 1.0) -> Trust:
    """Return the fields that every reading has."""
    return {"valid": not reason, "quality": 0.0 if reason else round(quality, 3), "reason": reason}


def lost_share(block: Block) -> float:
    return block.missing.tobytes().count(True) / len(block.missing)


class SecondStage(Stage):
    """Regroups one waveform into whole seconds.

    The result then cannot depend on the chunking, and small chunks cost no more than large ones.
    """

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.history = context.history
        self._blocks: deque[Block] = deque()

    def start(self, rate_hz: float) -> None:
        """Begin an unbroken run."""
        raise NotImplementedError

    def read(self, t: float, second: Block) -> Iterable[Event]:
        """Take the run's next samples, which end at `t`."""
        raise NotImplementedError

    def feed(self, block: Block) -> Iterable[Event]:
        self._blocks.append(block)
        return ()

    def tick(self, t: float) -> Iterable[Event]:
        blocks = self._blocks
        pieces: list[Block] = []
        while blocks and blocks[0].times.item(0) < t:
            block = blocks.popleft()
            if block.restart:
                pieces.clear()
                self.start(block.rate_hz)
            if block.times.item(-1) >= t:
                count = int(block.times.searchsorted(t))
                blocks.appendleft(block.part(slice(count, None)))
                block = block.part(slice(count))
            pieces.append(block)
        if not pieces:
            return ()
        return self.read(t, pieces[0] if len(pieces) == 1 else _joined(pieces))


def _joined(blocks: list[Block]) -> Block:
    arrays = zip(*[(block.times, block.values, block.missing) for block in blocks], strict=True)
    times, values, missing = map(np.concatenate, arrays)
    return Block(blocks[0].stream, blocks[0].rate_hz, times, values, missing, restart=False)
