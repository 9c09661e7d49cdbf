"""Moves stamps that are already in a recording, when a stream's times turn out to have been wrong.

Only stamps are overwritten, so the file is whole throughout. An event's JSON stays as it was sent.
"""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np

from insula.service.signals import Revision
from insula.service.store.xdf.format import Tag

# An event this close to another device's latest samples is on that device's clock, which is right.
ON_TIME_S = 1.5

# As the writer lays them out: a chunk's length, tag and stream; then a count of samples, each of
# which has a stamp, and if it is text, a length.
_CHUNK = struct.Struct("<xIHI")
_COUNT = struct.Struct("<xI")
_TEXT = struct.Struct("<xdxI")
_STAMP = struct.Struct("<d")


@dataclass
class Restamp:
    """Streams are named by their numbers in the file."""

    revision: Revision
    span: tuple[int, int]
    """The bytes in which to look. Each end is between chunks."""
    signal: int
    markers: set[int] = field(default_factory=set)
    events: int = 0
    on_time: set[int] = field(default_factory=set)
    """Other devices' signals, whose events must stay where they are."""

    def moved(self, t: float) -> float:
        return t + self.revision.by_s if t >= self.revision.since_s else t

    def apply(self, file: BinaryIO) -> None:
        self._on_time_s, self._marked_s = (math.inf, -math.inf), set[float]()
        for tag, number, content in self._chunks(file):
            if tag == Tag.CLOCK_OFFSET and (number == self.signal or number in self.markers):
                self._move(content, 0)
            elif tag == Tag.SAMPLES and (number == self.signal or number in self.on_time):
                self._numbers(content, number)
            elif tag == Tag.SAMPLES:
                self._texts(content, number)

    def _chunks(self, file: BinaryIO) -> Iterator[tuple[int, int, bytearray]]:
        """Yield each chunk that matters, and write back what the caller changes in it."""
        wanted = {self.signal, self.events, *self.markers, *self.on_time}
        at, end = self.span
        while at < end:
            file.seek(at)
            length, tag, number = _CHUNK.unpack(file.read(_CHUNK.size))
            if number in wanted and tag in (Tag.SAMPLES, Tag.CLOCK_OFFSET):
                before = file.read(length - 6)
                yield tag, number, (content := bytearray(before))
                if content != before:
                    file.seek(at + _CHUNK.size)
                    file.write(content)
            at += 5 + length

    def _numbers(self, content: bytearray, number: int) -> None:
        (count,) = _COUNT.unpack_from(content)
        stride = (len(content) - _COUNT.size) // count
        stamps = np.ndarray(count, "<f8", content, _COUNT.size + 1, (stride,))
        if number == self.signal:
            stamps[stamps >= self.revision.since_s] += self.revision.by_s
        else:
            self._on_time_s = (stamps[0] - ON_TIME_S, stamps[-1] + ON_TIME_S)

    def _texts(self, content: bytearray, number: int) -> None:
        at = _COUNT.size
        while at < len(content):
            t, length = _TEXT.unpack_from(content, at)
            if number in self.markers:
                self._marked_s.add(t)
                is_wrong = True
            elif content.startswith(b'{"type":"marker"', at + _TEXT.size):
                is_wrong = t in self._marked_s
            else:
                is_wrong = not self._on_time_s[0] < t < self._on_time_s[1]
            if is_wrong:
                self._move(content, at + 1)
            at += _TEXT.size + length

    def _move(self, content: bytearray, at: int) -> None:
        _STAMP.pack_into(content, at, self.moved(*_STAMP.unpack_from(content, at)))
