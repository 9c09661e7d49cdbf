"""Plays a recording through a participant as fast as it will go."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from insula.dsp.arrays import Array
from insula.service.config import Config
from insula.service.events.base import Event
from insula.service.pipeline.alerts import DROPOUT_S
from insula.service.pipeline.context import Context
from insula.service.pipeline.participant import Participant
from insula.service.pipeline.stage import Block, Stage
from insula.service.pipeline.stages import installed_stages
from insula.service.signals import KINDS, WAVEFORMS, Chunk, Recording, Stream

if TYPE_CHECKING:
    from insula.models.runtime import Model

# Silence is played for this long, so that streams go stale as they would live, and then skipped.
PLAYED_SILENCE_S = 6
# A longer one is also looked in on when a watch's dropout would have become a lost signal.
_WATCHED_S = (*range(1, PLAYED_SILENCE_S + 1), PLAYED_SILENCE_S + math.ceil(DROPOUT_S))
# Points come before the samples of their moment, as they do live; PPG would wait for acceleration.
EARLY_KINDS = (set(KINDS) - WAVEFORMS) | {"acc"}


def analyze(
    recording: Recording | Iterable[Recording],
    *,
    config: Config | None = None,
    models: Sequence["Model"] = (),
    setup: Callable[[Context], object] | None = None,
    stages: Iterable[type[Stage]] | None = None,
) -> Iterator[Event]:
    """Yield the events that the live service would give, for a recording or its pieces in turn.

    `setup` may prepare the participant's context; `stages` replaces the usual list.
    """
    config = config or Config()
    stages = installed_stages(config.stages) if stages is None else stages
    participant: Participant | None = None
    opened: set[Stream] = set()
    clock_s = 0.0
    for piece in [recording] if isinstance(recording, Recording) else recording:
        if participant is None:
            participant = Participant(piece.participant, config, stages, models)
            if setup:
                setup(participant.context)
        for end_s, chunks in in_slices(piece, 1.0):
            for silent_s in _WATCHED_S[: bisect_left(_WATCHED_S, round(end_s - clock_s))]:
                yield from participant.watch(clock_s + silent_s)
            for chunk in chunks:
                if chunk.stream not in opened:
                    opened.add(chunk.stream)
                    yield from participant.open(chunk.stream, max(clock_s, end_s - 1))
            clock_s = max(clock_s, end_s)
            yield from participant.step(chunks, clock_s)
    if participant:
        yield from participant.finish()


def blocks(
    recording: Recording | Iterable[Recording], config: Config | None = None
) -> Iterator[Block]:
    """Yield the blocks that stages would be fed, in the order in which they would come."""
    fed: list[Block] = []

    class Collector(Stage):
        kinds = frozenset(KINDS)

        def feed(self, block: Block) -> Iterable[Event]:
            fed.append(block)
            return ()

    for _ in analyze(recording, config=config, stages=[Collector]):
        yield from fed
        fed.clear()
    yield from fed


def in_slices(recording: Recording, length_s: float) -> Iterator[tuple[float, list[Chunk]]]:
    """Yield the end of each stretch of time that has samples, with every stream's part of it."""
    wholes = sorted(recording.chunks, key=lambda chunk: chunk.stream.kind not in EARLY_KINDS)
    slots = [np.floor(_arrivals(chunk) / length_s + 1e-9) for chunk in wholes]
    filled = np.unique(np.concatenate([[], *(np.unique(slot) for slot in slots)]))
    ends = [[0, *slot.searchsorted(filled, side="right").tolist()] for slot in slots]
    for index, slot in enumerate(filled.tolist()):
        spans = (slice(end[index], end[index + 1]) for end in ends)
        parts = (whole[span] for whole, span in zip(wholes, spans, strict=True))
        yield (slot + 1) * length_s, [part for part in parts if len(part)]


def _arrivals(chunk: Chunk) -> Array:
    """When each sample would have come: in the file's order, whatever its stamp says."""
    times = np.where(np.isfinite(chunk.times), chunk.times, -math.inf)
    if len(times) > 2:  # One stamp that is far ahead must not hold back all that follow it.
        times[:-1] = np.where(times[:-1] - times[1:] > PLAYED_SILENCE_S, times[1:], times[:-1])
    return np.maximum.accumulate(np.maximum(times, 0.0))
