"""The bytes of a serial port or a Bluetooth UART: printed lines, or Insula's own frames."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from insula.dsp.errors import InputError
from insula.service.limits import MAX_STREAMS_PER_PARTICIPANT
from insula.service.sources.devices import Address, slip
from insula.service.sources.devices.bridge import Bridge
from insula.service.sources.devices.lines import LineReader
from insula.service.sources.frames import Declaration, Report, Samples, decode_binary, decode_text

# While frames come, text between them is the firmware's log. It is read again after this long.
FRAMES_LAST_S = 5.0
# A board that gives nothing usable for this long is told about. Many take 2 s to start.
PATIENCE_S = 5.0


class UartReader:
    """`write` must not wait: a board need not read its replies."""

    def __init__(self, bridge: Bridge, address: Address, write: Callable[[bytes], None]) -> None:
        self._bridge, self._write = bridge, write
        self._lines = LineReader(bridge, address.columns, address.rate_hz)
        self._unpacker = slip.Unpacker()
        self._declared: set[int] = set()
        self._framed_at = self._relayed_at = self._bytes_at = -math.inf
        self._bytes_since = math.inf
        self._opened_at: float | None = None
        is_wired = address.driver == "serial"
        self._speed = (
            f" Does its sketch use another --baud than {address.baud}?" if is_wired else ""
        )

    def process(self, data: bytes, now: float) -> None:
        """Take the bytes that have come by `now`. Call it often, even with none."""
        self._opened_at = now if self._opened_at is None else self._opened_at
        if data:
            if now - self._bytes_at > PATIENCE_S:
                self._bytes_since = now
            self._bytes_at = now
        for frame in self._unpacker.process(data):
            self._framed_at = now
            try:
                self._take(frame, now)
            except InputError as error:
                self._bridge.notice(f"It sent a {error}.")
        if now - self._framed_at > FRAMES_LAST_S:
            self._lines.process(data, now)
        self._bridge.doubt(self._fault(now, self._opened_at))

    def reply(self, event: Mapping[str, Any]) -> None:
        """Only a board that sends frames expects any: a sketch might take them for commands."""
        if self._framed_at > self._lines.read_at:
            self._write(slip.pack_reply(event))

    def _take(self, data: bytes, now: float) -> None:
        is_text = data.startswith(b"{")
        frame = decode_text(data.decode(errors="replace")) if is_text else decode_binary(data)
        if isinstance(frame, Report):
            self._bridge.report(frame)
        elif isinstance(frame, Declaration):
            if len(self._declared | {frame.stream}) > MAX_STREAMS_PER_PARTICIPANT:
                raise InputError(f"bad frame: more than {MAX_STREAMS_PER_PARTICIPANT} streams")
            self._bridge.notice(f"Reading frames of {frame.kind}.")
            self._declared.add(frame.stream)
            self._bridge.declare(frame)
        elif frame.stream in self._declared:
            self._relayed_at = now
            self._bridge.relay(frame if isinstance(frame, Samples) else data)

    def _fault(self, now: float, opened_at: float) -> str:
        if self._bytes_since == math.inf:
            return (
                "It sends nothing. Is its sketch running?" if now - opened_at > PATIENCE_S else ""
            )
        used_at = max(self._bytes_since, self._relayed_at, self._lines.read_at)
        if self._bytes_at - used_at < PATIENCE_S:
            return ""
        if self._bytes_at - self._framed_at < PATIENCE_S:
            return "No declared stream has samples. Send each stream's declaration once a second."
        return f"It sends neither lines with a signal nor Insula's frames.{self._speed}"
