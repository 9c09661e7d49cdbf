"""Frames on a serial line: SLIP packets (RFC 1055) of a version, a frame and their CRC-32."""

import struct
import zlib
from collections.abc import Mapping
from typing import Any

from insula.service.limits import MAX_FRAME_BYTES

VERSION = b"\x01"
END, ESC = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESC = ESC + b"\xdc", ESC + b"\xdd"
_CRC_BYTES = 4

# What the reading is, whether it is valid, its quality in percent, and its value in tenths.
_REPLY = struct.Struct("<BBBH")
_REPLIES = {"heart_rate": (1, "bpm"), "beat": (2, "ibi_ms")}


def pack(frame: bytes) -> bytes:
    body = VERSION + frame
    body += _checksum(body)
    return END + body.replace(ESC, _ESCAPED_ESC).replace(END, _ESCAPED_END) + END


def pack_reply(event: Mapping[str, Any]) -> bytes:
    """Pack a `heart_rate` or a `beat` for firmware, which seldom has a JSON parser."""
    code, key = _REPLIES[event["type"]]
    tenths = min(round(10 * event[key]), 0xFFFF)
    return pack(_REPLY.pack(code, event["valid"], round(100 * event["quality"]), tenths))


class Unpacker:
    """Finds the whole frames in bytes that come in any pieces, among any noise."""

    def __init__(self) -> None:
        self._rest = b""

    def process(self, data: bytes) -> list[bytes]:
        *packets, rest = (self._rest + data).split(END)
        self._rest = rest if len(rest) <= 2 * MAX_FRAME_BYTES else b""
        bodies = (each.replace(_ESCAPED_END, END).replace(_ESCAPED_ESC, ESC) for each in packets)
        return [
            body[1:-_CRC_BYTES]
            for body in bodies
            if body[:1] == VERSION and body[-_CRC_BYTES:] == _checksum(body[:-_CRC_BYTES])
        ]


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CRC_BYTES, "little")
