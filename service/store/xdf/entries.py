"""Reads an Insula recording in one pass, in the order in which it was written."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from insula.dsp.errors import InputError
from insula.service.signals import Stream
from insula.service.store.xdf import format as xdf
from insula.service.store.xdf.format import Tag
from insula.service.store.xdf.scanner import SAMPLES_HEAD, TEXT_HEAD, Damage, chunks

Source = Stream | str
"""A stream of samples or markers, or the type of the stream of events or of notes."""


class Beginning(NamedTuple):
    number: int
    source: Source
    first_s: float


class Samples(NamedTuple):
    stream: Stream
    offset: int
    """Where in the file they are."""
    data: memoryview
    """In the `sample_layout` of their stream."""


class Texts(NamedTuple):
    source: Source
    stamped: list[tuple[float, bytes]]


def sample_layout(stream: Stream) -> np.dtype[np.void]:
    return xdf.sample_layout(len(stream.channels))


def decoded(stream: Stream, data: bytes | memoryview) -> NDArray[np.void]:
    """Return a view with the fields `stamp` and `values`."""
    return np.frombuffer(data, sample_layout(stream))


def entries(path: Path, damage: Damage) -> Iterator[Beginning | Samples | Texts]:
    try:
        file = path.open("rb")
    except OSError as error:
        cause = f"the recording's file, {path.name}, cannot be opened: {error.strerror}"
        raise InputError(f"{cause}. Copy it from a backup.") from error
    with file:
        xdf.FileHeader.parse(file.read(xdf.HEADER_BYTES), path.name)
        file.seek(len(xdf.MAGIC))
        sources: dict[int, Source] = {}
        for tag, content, end in chunks(file, damage):
            number = int.from_bytes(content[:4], "little")
            if tag == Tag.STREAM_HEADER:
                info = _as_table(ElementTree.fromstring(content[4:]))
                sources[number] = xdf.parse_stream(info) or xdf.text(info, "type")
            elif tag == Tag.CLOCK_OFFSET:
                yield Beginning(number, sources[number], struct.unpack_from("<d", content, 4)[0])
            elif tag == Tag.SAMPLES:
                source, data = sources[number], memoryview(content)[SAMPLES_HEAD.size :]
                if isinstance(source, Stream) and source.kind != "markers":
                    yield Samples(source, len(xdf.MAGIC) + end - len(data), data)
                else:
                    yield Texts(source, list(_stamped(content)))


def _stamped(content: bytes) -> Iterator[tuple[float, bytes]]:
    at = SAMPLES_HEAD.size
    while at < len(content):
        _, stamp, _, length = TEXT_HEAD.unpack_from(content, at)
        at += TEXT_HEAD.size + length
        yield stamp, content[at - length : at]


def _as_table(element: ElementTree.Element) -> xdf.Xml:
    table: dict[str, list[Any]] = {}
    for child in element:
        table.setdefault(child.tag, []).append(_as_table(child) if len(child) else child.text)
    return table
