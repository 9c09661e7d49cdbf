"""The bytes of an Insula recording: XDF 1.0, with what Insula adds to its headers.

See https://github.com/sccn/xdf/wiki/Specifications. A file is "XDF:" and then chunks, each a
length, a tag and content, so a file that was cut short is whole up to its last chunk.
"""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import Any
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.service.names import printable
from insula.service.signals import KINDS, Stream

FORMAT_VERSION = 1
MAGIC = b"XDF:"
HEADER_BYTES = 4096
"""Enough of a file's start to hold its header."""
EVENTS_TYPE = "InsulaEvents"
NOTES_TYPE = "InsulaNotes"
BOUNDARY = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")

Xml = Mapping[str, Any]
"""An element as pyxdf gives it: a list of children, or of texts, for each tag."""


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


@dataclass(frozen=True)
class FileHeader:
    participant: str
    started_at: str
    """ISO 8601."""

    def encode(self) -> bytes:
        own = {"format": FORMAT_VERSION, "participant": self.participant}
        info = {"version": "1.0", "datetime": self.started_at, "insula": own}
        return MAGIC + chunk(Tag.FILE_HEADER, _document(info))

    @classmethod
    def parse(cls, start: bytes, where: str) -> "FileHeader":
        """Read the first `HEADER_BYTES` of a file."""
        content = start[len(MAGIC + chunk(0, b"")) :].partition(b"</info>")[0] + b"</info>"
        try:
            info = ElementTree.fromstring(content)
        except ElementTree.ParseError as error:
            raise InputError(f"{where}: its header is damaged. Copy it again.") from error
        if (found := info.findtext("insula/format")) != str(FORMAT_VERSION):
            raise InputError(
                f"{where}: recording format {found}, but this Insula reads format "
                f"{FORMAT_VERSION}. Upgrade Insula."
            )
        return cls(info.findtext("insula/participant", ""), info.findtext("datetime", ""))


def is_ours(start: bytes) -> bool:
    return b"<insula><format>" in start


def stream_header(number: int, stream: Stream, participant: str, first_s: float) -> bytes:
    """Declare a stream of samples or markers."""
    type_ = "Markers" if stream.kind == "markers" else stream.kind.upper()
    # Other programs tell a channel's kind by its own type, and not by its stream's.
    channels = [{"label": label, "unit": stream.unit, "type": type_} for label in stream.channels]
    desc = {
        "participant": participant,
        "channels": {"channel": channels},
        "insula": {"kind": stream.kind, "simulated": int(stream.simulated)},
    }
    return _declare(number, stream.name, type_, len(channels), stream.rate_hz, desc, first_s)


def text_header(number: int, type_: str, first_s: float) -> bytes:
    """Declare the stream of events or of notes."""
    return _declare(number, type_, type_, 0, 0.0, {}, first_s)


def parse_stream(info: Xml) -> Stream | None:
    """Undo `stream_header`; None for events and notes."""
    own = child(child(info, "desc"), "insula")
    kind = next((kind for kind in KINDS if kind == text(own, "kind")), None)
    if kind is None:
        return None
    described = channels(info)
    return Stream(
        kind,
        tuple(text(channel, "label") for channel in described),
        float(text(info, "nominal_srate")),
        text(described[0], "unit") if described else "",
        text(info, "name"),
        text(own, "simulated") == "1",
    )


@cache
def sample_layout(n_channels: int) -> np.dtype[np.void]:
    return np.dtype([("stamp_bytes", "u1"), ("stamp", "<f8"), ("values", "<f8", (n_channels,))])


def numeric_samples(number: int, times: Array, values: Array) -> bytes:
    samples = np.empty(len(times), sample_layout(values.shape[1]))
    samples["stamp_bytes"], samples["stamp"], samples["values"] = 8, times, values
    return chunk(Tag.SAMPLES, _id(number) + _length(len(times)) + samples.tobytes())


def text_samples(number: int, samples: Sequence[tuple[float, bytes]]) -> bytes:
    content = b"".join(struct.pack("<BdBI", 8, t, 4, len(data)) + data for t, data in samples)
    return chunk(Tag.SAMPLES, _id(number) + _length(len(samples)) + content)


def boundary() -> bytes:
    """A mark from which a reader can go on after damage."""
    return chunk(Tag.BOUNDARY, BOUNDARY)


def stream_footer(number: int, first_s: float, last_s: float, count: int) -> bytes:
    info = {"first_timestamp": first_s, "last_timestamp": last_s, "sample_count": count}
    return chunk(Tag.STREAM_FOOTER, _id(number) + _document(info))


def child(element: Xml, tag: str) -> Xml:
    first = (element.get(tag) or [None])[0]
    return first if isinstance(first, Mapping) else {}


def text(element: Xml, tag: str) -> str:
    first = (element.get(tag) or [None])[0]
    return first if isinstance(first, str) else ""


def channels(info: Xml) -> list[Xml]:
    listed = child(child(info, "desc"), "channels").get("channel", ())
    return [channel if isinstance(channel, Mapping) else {} for channel in listed]


def _declare(
    number: int, name: str, type_: str, n_numbers: int, rate_hz: float, desc: Xml, first_s: float
) -> bytes:
    info = {
        "name": name or type_,
        "type": type_,
        "channel_count": n_numbers or 1,
        "nominal_srate": float(rate_hz),
        "channel_format": "double64" if n_numbers else "string",
        "desc": desc,
    }
    # Stamps are on one clock already. Saying so also records when the stream began.
    no_offset = chunk(Tag.CLOCK_OFFSET, _id(number) + struct.pack("<dd", first_s, 0.0))
    return chunk(Tag.STREAM_HEADER, _id(number) + _document(info)) + no_offset


def chunk(tag: int, content: bytes) -> bytes:
    return _length(len(content) + 2) + struct.pack("<H", tag) + content


def _length(count: int) -> bytes:
    return struct.pack("<BI", 4, count)


def _id(number: int) -> bytes:
    return struct.pack("<I", number)


def _document(info: Xml) -> bytes:
    return f'<?xml version="1.0"?>{_element("info", info)}'.encode()


def _element(tag: str, content: object) -> str:
    if isinstance(content, list):
        return "".join(_element(tag, item) for item in content)
    if isinstance(content, Mapping):
        return f"<{tag}>{''.join(_element(*item) for item in content.items())}</{tag}>"
    # XML cannot hold control characters, even escaped.
    return f"<{tag}>{escape(printable(str(content), ' '))}</{tag}>"
