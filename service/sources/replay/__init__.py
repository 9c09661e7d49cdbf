"""Plays recordings as a device would send them."""

import time
from collections.abc import Iterable, Sequence
from typing import Protocol

from insula.service.clock import now
from insula.service.pipeline.offline import in_slices
from insula.service.signals import Chunk, Recording, Stream

# The length of a packet, by the clock on the wall.
PACKET_S = 0.04
# A longer silence in a recording is cut to this, which is enough for its streams to go stale.
LONGEST_PAUSE_S = 10.0
# Faster, one stream might get so far ahead of another that the service would not wait for it.
BACKLOG_SPEED = 30.0


class Publisher(Protocol):
    def open(self, streams: Sequence[Stream]) -> None:
        """Declare streams, and return when samples sent on them will be heard."""

    def send(self, chunk: Chunk, start_s: float) -> None:
        """Send samples, with the recording's time 0 at `start_s` on LSL's clock."""

    def close(self) -> None:
        """Return when all that was sent has had time to arrive."""


def play(
    pieces: Iterable[Recording], publisher: Publisher, speed: float = 1.0, backlog_s: float = 0.0
) -> None:
    """Stamps keep the recording's spacing at any speed, so the readings do not depend on it.

    The first `backlog_s` are sent quickly, stamped in the past, as a device sends what it saved.
    """
    opened: set[Stream] = set()
    start_s = due = played_s = 0.0
    for piece in pieces:
        if fresh := [chunk.stream for chunk in piece.chunks if chunk.stream not in opened]:
            publisher.open(fresh)
            due = now()
            start_s = start_s if opened else due - backlog_s * (1 - 1 / BACKLOG_SPEED)
            opened.update(fresh)
        for end_s, chunks in in_slices(piece, min(PACKET_S * speed, 1.0)):
            pace = BACKLOG_SPEED if end_s <= backlog_s else speed
            due += min((end_s - played_s) / pace, LONGEST_PAUSE_S)
            played_s = end_s
            time.sleep(max(due - now(), 0))
            for chunk in chunks:
                publisher.send(chunk, start_s)
    publisher.close()
