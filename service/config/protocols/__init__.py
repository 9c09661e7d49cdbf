"""Protocols: lists of timed blocks, kept as TOML. docs/protocols.md describes the format."""

import hashlib
import re
import tomllib
from functools import cache
from importlib.resources import files
from pathlib import Path

import msgspec

from insula.dsp.errors import InputError
from insula.service.config.protocols.format import PROTOCOL_VERSION, Protocol
from insula.service.config.toml import toml_table

MAX_PROTOCOL_BYTES = 1 << 19
_SEE = "See docs/protocols.md."


def load_protocol(path: Path) -> Protocol:
    try:
        with path.open("rb") as file:
            return parse_protocol(file.read(MAX_PROTOCOL_BYTES + 1), str(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the protocol's path.") from error


def parse_protocol(data: bytes, where: str) -> Protocol:
    """Read TOML. A mistake names its line, or its block and key."""
    if len(data) > MAX_PROTOCOL_BYTES:
        raise InputError(f"{where}: over {MAX_PROTOCOL_BYTES >> 10} kB, so it is no protocol.")
    try:
        return protocol_from(toml_table(data, where), where)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{where}: not TOML: {error}. {_SEE}") from error


def protocol_from(table: dict[str, object], where: str) -> Protocol:
    """Check a protocol that has been read already, from TOML or from JSON."""
    version = table.get("version", PROTOCOL_VERSION)
    if isinstance(version, int) and version != PROTOCOL_VERSION:
        raise InputError(
            f"{where}: version = {version}, but this Insula reads version "
            f"{PROTOCOL_VERSION}. Upgrade Insula, or correct the key."
        )
    try:
        protocol = msgspec.convert(table, Protocol)
        msgspec.json.encode(protocol)  # JSON can spell half of a character, which no file can hold.
    except msgspec.ValidationError as error:
        raise InputError(f"{where}: {_plainly(str(error))}. {_SEE}") from error
    except UnicodeError as error:
        raise InputError(f"{where}: its text has a broken character. Type it again.") from error
    return protocol


def as_table(protocol: Protocol) -> dict[str, object]:
    """Return its keys as they are written, with the version and without the defaults."""
    return {"version": protocol.version, **msgspec.to_builtins(protocol)}


def as_toml(protocol: Protocol) -> str:
    import tomli_w

    table = as_table(protocol)
    del table["block"]
    # Left to itself, the writer puts short blocks on one line each, which is hard to edit.
    return tomli_w.dumps(table) + "".join(
        "\n[[block]]\n" + tomli_w.dumps({"block": block}).removeprefix("[block]\n")
        for block in msgspec.to_builtins(protocol.blocks)
    )


def revision_of(protocol: Protocol) -> str:
    """Return a short name for exactly this content: any edit gives another."""
    return hashlib.sha256(msgspec.json.encode(protocol, order="sorted")).hexdigest()[:8]


@cache
def shipped_protocols() -> dict[str, Protocol]:
    """Return the protocols that come with Insula, by the name of their file."""
    found = sorted(files(__name__).iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".toml"): parse_protocol(file.read_bytes(), file.name)
        for file in found
        if file.name.endswith(".toml")
    }


def _plainly(message: str) -> str:
    """Put the place first, and count blocks from 1, as a person would."""
    cause, _, place = message.partition(" - at `$.")
    cause = cause.replace("Object contains unknown field", "there is no key")
    cause = cause.replace("Object missing required field", "it needs the key")
    cause = cause.replace("Expected `object | null`", "Expected a table, as in { key = value }")
    if place == "block`" and cause.startswith("Expected `array`,"):
        cause = "write [[block]], with two brackets on each side"
    if place.endswith("direction`"):
        cause = "give `up` or `down`"
    place = re.sub(r"^block\[(\d+)]\.?", lambda at: f"block {int(at[1]) + 1}, ", place)
    place = place.rstrip("`, ")
    return f"{place}: {cause}" if place else cause
