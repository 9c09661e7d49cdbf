"""Events as OSC over UDP: a bundle an event, and `/insula/PARTICIPANT/TYPE/FIELD` a value."""

import logging
import socket
from collections.abc import Iterable, Iterator, Sequence
from typing import Any
from urllib.parse import quote

import msgspec
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message_builder import OscMessageBuilder

from insula.dsp.errors import InputError
from insula.service.config.outputs import host_and_port
from insula.service.events.base import Event, encode

log = logging.getLogger(__name__)

LARGEST_FLOAT32 = 3.4e38


class OscOutput:
    def __init__(self, destinations: Iterable[str]) -> None:
        self._addresses = {name: resolve(name) for name in destinations}
        self._sockets = {
            family: socket.socket(family, socket.SOCK_DGRAM)
            for family in {family for family, _ in self._addresses.values()}
        }
        for sender in self._sockets.values():
            sender.setblocking(False)
        self._reported: set[str] = set()

    def send(self, participant: str, events: Sequence[Event]) -> None:
        for datagram in map(bundle_of, events):
            for name, (family, address) in self._addresses.items():
                try:
                    self._sockets[family].sendto(datagram, address)
                except OSError as error:
                    self._report(name, error)

    def forget(self, participant: str) -> None:
        """Nothing is kept for a participant."""

    def close(self) -> None:
        for sender in self._sockets.values():
            sender.close()

    def _report(self, name: str, error: OSError) -> None:
        if name not in self._reported:
            self._reported.add(name)
            log.warning("OSC to %s is being dropped: %s", name, error.strerror)


def resolve(destination: str) -> tuple[socket.AddressFamily, Any]:
    """Look a destination up. IPv4 comes first, since few OSC receivers listen on IPv6."""
    try:
        found = socket.getaddrinfo(*host_and_port(destination), type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"OSC destination {destination}: there is no such host. Check it, or give its address."
        ) from error
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, address


def bundle_of(event: Event) -> bytes:
    bundle = OscBundleBuilder(IMMEDIATELY)
    # Quoting keeps spaces and OSC's pattern characters out of the address.
    prefix = f"/insula/{quote(event.participant, safe='')}/{event.type}"
    for name, value in _values(event):
        message = OscMessageBuilder(f"{prefix}/{name}")
        message.add_arg(value)
        bundle.add_content(message.build())
    return bundle.build().dgram


def _values(event: Event) -> Iterator[tuple[str, int | float | str]]:
    """Yield flags first, so that a patch can gate a value on the flag that came with it."""
    fields = msgspec.json.decode(encode(event))
    del fields["type"], fields["participant"]
    for name, value in sorted(fields.items(), key=lambda field: not isinstance(field[1], bool)):
        # OSC's 32-bit float would round a time on the service's clock by up to a second.
        if name == "t" or name.endswith("_t"):
            continue
        if isinstance(value, str):
            yield name, value.replace("\0", "")
        elif isinstance(value, int):
            yield name, int(value)
        elif isinstance(value, float):
            yield name, min(max(value, -LARGEST_FLOAT32), LARGEST_FLOAT32)
