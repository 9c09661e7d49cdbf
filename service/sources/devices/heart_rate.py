"""The Heart Rate Measurement (0x2A37) of Bluetooth's Heart Rate Service."""

import struct
from typing import NamedTuple

import numpy as np

from insula.service.signals import Stream
from insula.service.sources.devices.bridge import Bridge
from insula.service.sources.frames import Report

_WIDE_RATE, _IN_CONTACT, _SENSES_CONTACT, _HAS_ENERGY, _HAS_INTERVALS = (1 << n for n in range(5))
_MS_A_TICK = 1000 / 1024

_RATE = Stream("hr", ("hr",), unit="bpm")
_INTERVALS = Stream("ibi", ("ibi",), unit="ms")


class Measurement(NamedTuple):
    bpm: int
    contact: bool | None
    """None from a sensor that cannot tell."""
    ibi_ms: list[float]


def decode(packet: bytes) -> Measurement | None:
    """Return None for a packet that is too short to hold a rate."""
    flags = packet[0] if packet else 0
    rate_end = 3 if flags & _WIDE_RATE else 2
    if len(packet) < rate_end:
        return None
    rest = packet[rate_end + (2 if flags & _HAS_ENERGY else 0) :]
    ticks = struct.unpack_from(f"<{len(rest) // 2}H", rest) if flags & _HAS_INTERVALS else ()
    return Measurement(
        int.from_bytes(packet[1:rate_end], "little"),
        bool(flags & _IN_CONTACT) if flags & _SENSES_CONTACT else None,
        [tick * _MS_A_TICK for tick in ticks],
    )


def forward(packet: bytes, now: float, bridge: Bridge) -> None:
    if (measurement := decode(packet)) is None:
        return
    bpm, contact, ibi_ms = measurement
    bridge.report(Report(contact=contact))
    if contact is False:  # Off the skin, a strap repeats its last rate or counts noise.
        bpm, ibi_ms = 0, []
    bridge.send(_INTERVALS, np.full(len(ibi_ms), now), [[interval] for interval in ibi_ms])
    bridge.send(_RATE, np.array([now]), [[bpm]])
