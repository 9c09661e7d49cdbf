"""Cutting a recording into pieces that follow each other in time, and joining them again."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from insula.service.signals import Chunk, Recording, by_stream

# How far one stream may be written behind another. More holds more in memory.
_INTERLEAVED_S = 30.0


def in_time_order(sources: Sequence[Iterator[Chunk]]) -> Iterator[list[Chunk]]:
    """Merge streams that are read separately: every piece ends at the same time in all of them."""
    held = {source: chunk for source in sources if (chunk := next(filter(len, source), None))}
    while held:
        end = min(chunk.times.max() for chunk in held.values())
        piece = []
        for source, chunk in list(held.items()):
            count = int(np.searchsorted(np.maximum.accumulate(chunk.times), end, side="right"))
            piece.append(chunk[:count])
            if rest := chunk[count:] or next(filter(len, source), None):
                held[source] = rest
            else:
                del held[source]
        yield piece


def evenly_cut(sections: Iterable[list[Chunk]]) -> Iterator[list[Chunk]]:
    """Move the cuts of a file whose streams are interleaved loosely to one time in all of them."""
    held: list[Chunk] = []
    for section in sections:
        chunks = by_stream(filter(len, held + section))
        cut = max((chunk.times[-1] for chunk in chunks), default=0.0) - _INTERLEAVED_S
        counts = [int(np.flatnonzero(~(c.times > cut)).max(initial=-1)) + 1 for c in chunks]
        yield [chunk[:count] for chunk, count in zip(chunks, counts, strict=True)]
        held = [chunk[count:] for chunk, count in zip(chunks, counts, strict=True)]
    yield held


def joined(pieces: Iterable[Recording]) -> Recording:
    """Return one recording with each stream whole. There must be at least one piece."""
    every = list(pieces)
    chunks = by_stream(chunk for piece in every for chunk in piece.chunks)
    notices = [notice for piece in every for notice in piece.notices]
    return replace(every[0], chunks=chunks, notices=notices)
