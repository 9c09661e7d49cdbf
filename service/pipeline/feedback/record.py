"""The entry by which a recording keeps the protocol that it used. It is never sent to a client."""

from collections.abc import Iterable

import msgspec

from insula.service.events.base import Event


class ProtocolUsed(Event, tag="protocol_used", kw_only=True):
    """Stands among a recording's events, before the `block` events of its run."""

    name: str
    revision: str
    toml: str
    """The whole protocol, with its format's version."""
    sham: str = ""
    """In a sham arm, the recording whose feedback was replayed: `PARTICIPANT/RECORDING`."""


def protocols_used(events: Iterable[bytes]) -> list[ProtocolUsed]:
    """Pick them out of a recording's events, which are given as JSON."""
    found = []
    for text in events:
        if text.startswith(b'{"type":"protocol_used"'):
            try:
                found.append(msgspec.json.decode(text, type=ProtocolUsed))
            except msgspec.DecodeError:
                continue
    return found
