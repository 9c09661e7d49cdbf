"""Finds the whole chunks of an Insula recording, going on past damage and noting what it cost.

XDF has no checksums. But a chunk's length, tag, stream and layout must all agree, so a chunk that
does not is skipped, and the next that does is found by its first bytes.
"""

import io
import math
import re
import struct
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, Protocol
from xml.etree import ElementTree

from insula.service.signals import KINDS
from insula.service.store.xdf import format as xdf
from insula.service.store.xdf.format import Tag

# How much of a file is decoded at a time: more is slightly faster, and holds more memory.
SECTION_BYTES = 2 << 20
# A length beyond this is damage: the writer's chunks hold a fraction of a second.
_LONGEST_CHUNK_BYTES = 64 << 20
# With reads of 256 kB or more, a scan takes twice as long.
_READ_BYTES = 1 << 16
# A stamp further than this from the start is itself damaged.
_LONGEST_S = 30 * 86400.0
_LISTED_LOSSES = 5
# A stream was flowing if it had one of this many chunks before a loss.
_RECENT_CHUNKS = 16

_HEAD = struct.Struct("<BIH")
_START = re.compile(rb"\x04...[\x00-\x04][\x02-\x06]\x00", re.DOTALL)
SAMPLES_HEAD = struct.Struct("<IBI")
TEXT_HEAD = struct.Struct("<BdBI")

Part = Literal["signals", "events"]
"""What the pipeline was fed, or what it gave, with the notes."""


class _Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


@dataclass
class Loss:
    """A stretch of the file that could not be read, and the stamps on either side of it."""

    n_bytes: int
    after_s: float
    before_s: float = math.nan

    def describe(self, origin_s: float) -> str:
        start_s, end_s = sorted((self.after_s - origin_s, self.before_s - origin_s))
        if not abs(start_s) < _LONGEST_S:
            return f"{self.n_bytes:,} bytes"
        until = f"to {_clock(math.ceil(end_s))}" if abs(end_s) < _LONGEST_S else "on"
        return f"{self.n_bytes:,} bytes, from {_clock(math.floor(start_s))} {until}"


@dataclass
class Damage:
    """What a scan has found so far."""

    losses: list[Loss] = field(default_factory=list)
    headless: set[int] = field(default_factory=set)
    """The streams whose header is lost, without which their samples mean nothing."""
    misdated: set[int] = field(default_factory=set)
    """The streams whose header and first sample disagree on when they began."""
    n_entries: int = 0
    """Events whose text is spoilt. Only their reader can tell."""
    has_footer: bool = False

    def notice(self, origin_s: float) -> str:
        """Say what was lost, or return "" if nothing was."""
        lost = [loss.describe(origin_s) for loss in self.losses[:_LISTED_LOSSES]]
        counts = {
            "more stretches": len(self.losses) - len(lost),
            "whole signal(s)": len(self.headless),
            "reading(s)": self.n_entries,
        }
        lost += [f"{count} {what}" for what, count in counts.items() if count]
        return (
            f"the file is damaged, and the rest was read. Lost: {'; '.join(lost)}" if lost else ""
        )


def sections(file: _Readable, part: Part, damage: Damage) -> Iterator[io.BytesIO]:
    """Cut a file into small ones, each with every header so far and the samples of one part.

    A torn last chunk, as of a file that is being written, is dropped and is no damage.
    """
    headers, samples = bytearray(file.read(len(xdf.MAGIC))), bytearray()
    wanted = set()
    for tag, content, _ in chunks(file, damage):
        if tag in (Tag.FILE_HEADER, Tag.STREAM_HEADER, Tag.CLOCK_OFFSET):
            headers += xdf.chunk(tag, content)
        if tag == Tag.STREAM_HEADER and (b"<insula>" in content) == (part == "signals"):
            wanted.add(content[:4])
        if tag == Tag.SAMPLES and content[:4] in wanted:
            samples += xdf.chunk(tag, content)
        if len(samples) > SECTION_BYTES:
            yield io.BytesIO(headers + samples)
            samples.clear()
    yield io.BytesIO(headers + samples)


def chunks(file: _Readable, damage: Damage) -> Iterator[tuple[int, bytes, int]]:
    """Yield each whole chunk's tag and content, and how many bytes on from here it ends."""
    return _Scanner(file, damage).chunks()


class _Scanner:
    def __init__(self, file: _Readable, damage: Damage) -> None:
        self._file, self._damage = file, damage
        self._buffer = bytearray()
        self._n_read = 0
        self._widths: dict[int, int] = {}
        """The numbers in a sample of each stream; 0 for text."""
        self._strays: set[int] = set()
        self._announced: dict[int, bytes] = {}
        """The stamp that a stream's first sample must have, until that has come."""
        self._recent: deque[bytes] = deque(maxlen=_RECENT_CHUNKS)
        self._awaited: set[bytes] = set()
        self._last_s = math.nan

    def chunks(self) -> Iterator[tuple[int, bytes, int]]:
        while self._has(1):
            if not (found := self._peek()):
                self._skip_damage()
                continue
            tag, content = found
            del self._buffer[: _HEAD.size + len(content)]
            number = int.from_bytes(content[:4], "little")
            self._damage.has_footer = tag == Tag.STREAM_FOOTER
            if tag == Tag.STREAM_HEADER:
                self._widths[number] = _width(content) or 0
            elif tag in (Tag.SAMPLES, Tag.CLOCK_OFFSET) and number not in self._widths:
                self._adopt(number, tag, content)
                continue
            elif tag == Tag.CLOCK_OFFSET:
                self._announced[number] = content[4:12]
            elif tag == Tag.SAMPLES and self._is_misdated(number, content):
                continue
            elif tag == Tag.SAMPLES:
                self._note_time(content, self._widths[number])
            yield tag, content, self._n_read - len(self._buffer)

    def _has(self, n_bytes: int) -> bool:
        while len(self._buffer) < n_bytes:
            if not (block := self._file.read(_READ_BYTES)):
                return False
            self._buffer += block
            self._n_read += len(block)
        return True

    def _size(self) -> int:
        """Return the size that the next chunk claims, or 0 if it is no chunk's."""
        width, length, tag = _HEAD.unpack_from(self._buffer)
        is_head = width == 4 and 2 <= length <= _LONGEST_CHUNK_BYTES and 1 <= tag <= len(Tag)
        return _HEAD.size - 2 + length if is_head else 0

    def _peek(self) -> tuple[int, bytes] | None:
        """Return the chunk that comes next, if it is whole."""
        if not (self._has(_HEAD.size) and (size := self._size()) and self._has(size)):
            return None
        tag = self._buffer[_HEAD.size - 2]
        content = memoryview(self._buffer)[_HEAD.size : size].tobytes()
        following = self._buffer[size] if self._has(size + 1) else None
        # Zeros that begin within a chunk's last sample leave its layout as it was.
        if following == 0 and content.endswith(b"\0"):
            return None
        return (tag, content) if self._is_sound(tag, content, following in (4, None)) else None

    def _is_sound(self, tag: int, content: bytes, is_followed: bool) -> bool:
        number = int.from_bytes(content[:4], "little")
        match tag:
            case Tag.SAMPLES if len(content) > SAMPLES_HEAD.size + 8:
                width = self._widths.get(number)
                return is_followed if width is None else _has_layout(content, width)
            case Tag.STREAM_HEADER:
                return number not in self._widths and _width(content) is not None
            case Tag.CLOCK_OFFSET:
                return len(content) == 20
            case Tag.BOUNDARY:
                return content == xdf.BOUNDARY
        is_first = tag == Tag.FILE_HEADER and not self._widths
        return (is_first or tag == Tag.STREAM_FOOTER) and content.endswith(b"</info>")

    def _skip_damage(self) -> None:
        is_torn = not self._has(_HEAD.size) or not self._has(self._size())
        n_bytes = 0
        while self._has(1) and not (n_bytes and self._peek()):
            self._has(_READ_BYTES)
            start = _START.search(self._buffer, 1)
            step = start.start() if start else max(len(self._buffer) - _HEAD.size, 1)
            del self._buffer[:step]
            n_bytes += step
        if self._buffer or not is_torn:
            self._damage.losses.append(Loss(n_bytes, self._last_s))

    def _adopt(self, number: int, tag: int, content: bytes) -> None:
        """Take a chunk whose stream has no header. Events need none: each says what it is."""
        if tag == Tag.SAMPLES and _holds_events(content) and _has_layout(content, 0):
            header = xdf.text_header(number, xdf.EVENTS_TYPE, _first_stamp(content))
            self._buffer[:0] = header + xdf.chunk(tag, content)
        elif number in self._strays:
            self._damage.headless.add(number)
        else:
            self._strays.add(number)
            self._damage.losses.append(Loss(_HEAD.size + len(content), self._last_s))

    def _is_misdated(self, number: int, content: bytes) -> bool:
        """All times count from a first stamp, so a wrong one would spoil the whole file."""
        announced = self._announced.pop(number, b"")
        if self._damage.losses or content.startswith(announced, SAMPLES_HEAD.size + 1):
            return False
        self._damage.misdated.add(number)
        self._damage.losses.append(Loss(_HEAD.size + len(content), self._last_s))
        return True

    def _note_time(self, content: bytes, width: int) -> None:
        """Markers and notes are left out: their stamps may be of any time."""
        if width or _holds_events(content):
            self._last_s = _first_stamp(content)
            if losses := self._damage.losses:
                self._extend(losses[-1], content[:4])
            self._recent.append(content[:4])

    def _extend(self, loss: Loss, stream: bytes) -> None:
        """A loss lasts until the last of the streams that were flowing has resumed."""
        if math.isnan(loss.before_s):
            loss.before_s, self._awaited = self._last_s, set(self._recent)
        elif stream in self._awaited:
            loss.before_s = max(loss.before_s, self._last_s)
        self._awaited.discard(stream)


def _holds_events(content: bytes) -> bool:
    return content.startswith(b'{"type"', SAMPLES_HEAD.size + TEXT_HEAD.size)


def _first_stamp(content: bytes) -> float:
    return float(struct.unpack_from("<d", content, SAMPLES_HEAD.size + 1)[0])


def _has_layout(content: bytes, width: int) -> bool:
    """Whether a chunk holds as many samples as it says, each with its stamp, and no more."""
    _, count_bytes, count = SAMPLES_HEAD.unpack_from(content)
    at = SAMPLES_HEAD.size
    if count_bytes != 4:
        return False
    if width:
        stride = 9 + 8 * width
        is_full = len(content) == at + count * stride
        return bool(is_full and content[at::stride].count(8) == count)
    for _ in range(count):
        if at + TEXT_HEAD.size > len(content):
            return False
        stamp_bytes, _, length_bytes, length = TEXT_HEAD.unpack_from(content, at)
        if (stamp_bytes, length_bytes) != (8, 4):
            return False
        at += TEXT_HEAD.size + length
    return bool(at == len(content))


def _width(header: bytes) -> int | None:
    """Return the numbers in a stream's sample, 0 for text, or None if the header is damaged."""
    try:
        info = ElementTree.fromstring(header[4:])
        count, rate_hz = int(info.findtext("channel_count", "")), info.findtext("nominal_srate", "")
        float(rate_hz)
    except (ElementTree.ParseError, ValueError):
        return None
    kind, form = info.findtext("desc/insula/kind"), info.findtext("channel_format")
    if kind == "markers" or info.findtext("type") in (xdf.EVENTS_TYPE, xdf.NOTES_TYPE):
        return 0 if (form, count) == ("string", 1) else None
    is_whole = kind in KINDS and count == len(info.findall("desc/channels/channel"))
    return count if is_whole and form == "double64" else None


def _clock(seconds: int) -> str:
    minutes, rest = divmod(max(seconds, 0), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
