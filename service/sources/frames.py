"""The frames that a device sends to `/v1/ingest`, as docs/firmware.md describes them."""

import re
import struct
from typing import Annotated, Any, NamedTuple, TypeVar

import msgspec
import numpy as np
from msgspec import UNSET, Meta, UnsetType

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.service.limits import MAX_CHANNELS, MAX_ID_CHARS, MAX_NAME_CHARS, MAX_RATE_HZ

_Frame = TypeVar("_Frame")
_Name = Annotated[str, Meta(max_length=MAX_ID_CHARS)]
_StreamNumber = Annotated[int, Meta(ge=0, le=0xFFFF)]


class Declaration(msgspec.Struct, tag="stream", tag_field="type", omit_defaults=True):
    stream: _StreamNumber
    kind: _Name
    rate: Annotated[float, Meta(ge=0, le=MAX_RATE_HZ)] = 0.0
    channels: Annotated[list[_Name], Meta(max_length=MAX_CHANNELS)] = []
    unit: _Name = ""
    name: _Name = ""
    simulated: bool = False


class Samples(msgspec.Struct, tag="samples", tag_field="type", omit_defaults=True):
    stream: _StreamNumber
    t: float
    values: list[list[float | str | None]]
    times: list[float] | None = None
    """Each sample's own time, in place of even steps from `t`."""


class Report(msgspec.Struct, tag="device", tag_field="type"):
    """What a device says of itself. A key that is left out stays as it was; null is unknown."""

    name: Annotated[str, Meta(max_length=MAX_NAME_CHARS)] | UnsetType | None = UNSET
    battery: Annotated[float, Meta(ge=0, le=100)] | UnsetType | None = UNSET
    """Percent."""
    contact: bool | UnsetType | None = UNSET
    """Whether the sensor touches the skin."""
    asleep: bool | UnsetType = UNSET
    """True when it stops on purpose. Its next samples end that."""

    def stated(self) -> dict[str, Any]:
        """Return what stays true until it is stated again."""
        facts = {"name": self.name, "battery": self.battery, "contact": self.contact}
        return {key: value for key, value in facts.items() if value is not UNSET}


class Packet(NamedTuple):
    """A binary frame."""

    stream: int
    counter: int
    t: float
    values: Array


BINARY_VERSION = 1
# Version, sample format, stream, channels, samples, the first sample's count, and its time.
BINARY_HEADER = struct.Struct("<BBHHHId")
BINARY_FORMATS: dict[int, np.dtype[Any]] = {
    1: np.dtype("<i2"),
    2: np.dtype("<i4"),
    3: np.dtype("<f4"),
}

_decoder = msgspec.json.Decoder(Declaration | Samples | Report)
# Not JSON, but what Python and many C libraries write for a lost sample.
_NOT_FINITE = re.compile(r"(?<=[\[, ])-?(?:NaN|nan|Infinity|inf)(?=[\], ])")


def error_frame(message: str) -> str:
    return msgspec.json.encode({"type": "error", "message": message}).decode()


def decode_text(text: str) -> Declaration | Samples | Report:
    frame: Declaration | Samples | Report = decode_json(_decoder, text)
    return frame


def decode_json(decoder: "msgspec.json.Decoder[_Frame]", text: str) -> _Frame:
    try:
        try:
            return decoder.decode(text)
        except msgspec.DecodeError:
            return decoder.decode(_NOT_FINITE.sub("null", text))
    except msgspec.DecodeError as error:
        raise InputError(f"bad frame: {str(error)[:200].replace('`$.', '`')}") from error
    except RecursionError as error:
        raise InputError("bad frame: its JSON is nested too deeply") from error


def decode_binary(data: bytes) -> Packet:
    if len(data) < BINARY_HEADER.size:
        raise InputError(
            f"bad binary frame: {len(data)} bytes, but the header alone has {BINARY_HEADER.size}"
        )
    version, format_, stream, n_channels, n_samples, counter, t = BINARY_HEADER.unpack_from(data)
    if version != BINARY_VERSION:
        hint = "send JSON as a text frame" if data[:1] == b"{" else f"use {BINARY_VERSION}"
        raise InputError(f"bad binary frame: its version is {version}: {hint}")
    if format_ not in BINARY_FORMATS:
        raise InputError(
            f"bad binary frame: sample format {format_}: use 1 (int16), 2 (int32) or 3 (float32)"
        )
    size = BINARY_HEADER.size + n_samples * n_channels * BINARY_FORMATS[format_].itemsize
    if len(data) != size:
        raise InputError(
            f"bad binary frame: {n_samples} samples of {n_channels} channels make {size} bytes, "
            f"but it has {len(data)}"
        )
    if not abs(t) < 1e15:
        raise InputError(f"bad binary frame: its time is {t}: give seconds, as a float64")
    values = np.frombuffer(data, BINARY_FORMATS[format_], offset=BINARY_HEADER.size)
    with np.errstate(invalid="ignore"):  # A signalling NaN is only a lost sample.
        return Packet(stream, counter, t, values.astype(np.float64).reshape(n_samples, n_channels))
