"""Samples out to the service; the participant's heart rate and beats back."""

import json
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypedDict, Unpack

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed

from insula.client._link import DEFAULT_URL, Link

# A longer run of samples is split, to stay well within the service's 1 MiB a frame.
VALUES_A_FRAME = 16_384


class Facts(TypedDict, total=False):
    """What a device may say of itself. None is unknown."""

    name: str
    battery: float | None
    contact: bool | None


class AsyncDevice(Link):
    """Streams one participant's signals. It hears their `heart_rate` and `beat` events."""

    def __init__(
        self, participant: str = "default", *, url: str = DEFAULT_URL, token: str | None = None
    ) -> None:
        super().__init__(url, "/v1/ingest", {"participant": participant}, token)
        self._started_at = time.perf_counter()
        self._n_streams = 0
        self._facts: Facts = {}

    def stream(
        self,
        kind: str,
        rate_hz: float = 0.0,
        *,
        channels: Sequence[str] = (),
        unit: str = "",
        simulated: bool = False,
    ) -> "AsyncStream":
        """Add a stream, such as `ppg` or `acc`. An irregular one, such as `ibi`, has no rate."""
        declaration = {"kind": kind, "channels": list(channels), "unit": unit}
        self._n_streams += 1
        return AsyncStream(
            self, self._n_streams - 1, float(rate_hz), declaration | {"simulated": simulated}
        )

    async def report(self, **facts: Unpack[Facts]) -> None:
        """Give the device's `name`, its `battery` in percent, or whether it has skin `contact`.

        What is left out stays as it was, and all is told again on each connection.
        """
        if unknown := facts.keys() - Facts.__annotations__:
            raise TypeError(f"report() takes name, battery and contact, not {min(unknown)!r}")
        self._facts.update(facts)
        if self._socket:
            with suppress(ConnectionClosed):
                await self._send_facts(self._socket)

    async def _send_facts(self, socket: ClientConnection) -> None:
        if self._facts:
            # NumPy's scalars are not JSON until `item` makes them Python's.
            frame = {"type": "device", **self._facts}
            await socket.send(json.dumps(frame, default=lambda value: value.item()))

    async def _converse(self, socket: ClientConnection) -> None:
        self._set_socket(socket)
        await self._send_facts(socket)
        while True:
            self._receive(json.loads(await socket.recv()))


class AsyncStream:
    """One of a device's streams. It is declared anew on each connection."""

    def __init__(
        self, device: AsyncDevice, number: int, rate_hz: float, details: dict[str, Any]
    ) -> None:
        self._device, self._number = device, number
        self._declaration = {"type": "stream", "stream": number, "rate": rate_hz, **details}
        self._period_s = 1 / rate_hz if rate_hz else 0.0
        self._declared_on: ClientConnection | None = None
        self._next_t: float | None = None

    async def send(self, samples: Iterable[Any], t: float | None = None) -> bool:
        """Send rows of numbers, or plain numbers for one channel. NumPy arrays will do.

        `t` is the first sample's time, in seconds on the device's own clock. Without it, samples
        follow those before. Returns False if there is no link: late samples are not kept.
        """
        self._device._raise_refusal()
        rows = [_row(sample) for sample in samples]
        frames = self._frames(rows, self._advance(len(rows), t)) if rows else ()
        if (socket := self._device._socket) is None:
            return False
        try:
            if self._declared_on is not socket:
                self._declared_on = socket
                await socket.send(json.dumps(self._declaration))
            for frame in frames:
                await socket.send(frame)
        except ConnectionClosed:
            return False
        return True

    def _advance(self, n_samples: int, t: float | None) -> float:
        """Return the time of the first of these samples, and count past them."""
        span_s = n_samples * self._period_s
        if t is None:
            t = self._next_t
        if t is None:
            t = time.perf_counter() - self._device._started_at - span_s
        self._next_t = t + span_s if self._period_s else None
        return float(t)

    def _frames(self, rows: list[list[float | str]], t: float) -> Iterator[str]:
        step = max(VALUES_A_FRAME // max(len(rows[0]), 1), 1)
        for start in range(0, len(rows), step):
            timing = {"stream": self._number, "t": t + start * self._period_s}
            yield json.dumps({"type": "samples", **timing, "values": rows[start : start + step]})


def _row(sample: Any) -> list[float | str]:
    if isinstance(sample, str):
        return [sample]
    return [float(value) for value in (sample if isinstance(sample, Iterable) else [sample])]
