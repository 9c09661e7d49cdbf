"""Sends a recording's streams to a service's ingest socket."""

import asyncio
import atexit
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

import msgspec
import numpy as np
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException

from insula.dsp.errors import InputError
from insula.service.limits import MAX_FRAME_BYTES, MAX_ID_CHARS
from insula.service.signals import Chunk, Stream
from insula.service.sources.frames import Declaration, Samples

# The most characters that JSON needs for a number and its comma.
_NUMBER_CHARS = 26


class IngestPublisher:
    """`url` is the service's address or its ingest socket's, with `?token=` if it needs one."""

    def __init__(self, url: str, participant: str | None, default_participant: str) -> None:
        parts = urlsplit(url if "//" in url else f"//{url}")
        query = {"participant": default_participant} | dict(parse_qsl(parts.query))
        query["participant"] = participant or query["participant"]
        scheme = "wss" if parts.scheme in ("https", "wss") else "ws"
        path = parts.path.rstrip("/").removesuffix("/v1/ingest")
        self._address = f"{scheme}://{parts.netloc}{path}/v1/ingest"
        self._query = urlencode(query)
        self._numbers: dict[Stream, int] = {}
        # The threaded client reads while it writes, which can stall a TLS 1.3 connection.
        self._runner = asyncio.Runner()
        atexit.register(self._runner.close)

    def open(self, streams: Sequence[Stream]) -> None:
        for stream in streams:
            number = self._numbers[stream] = len(self._numbers)
            channels = [channel[:MAX_ID_CHARS] for channel in stream.channels]
            frame = Declaration(number, stream.kind, stream.rate_hz, channels, stream.unit)
            self._send(msgspec.structs.replace(frame, simulated=stream.simulated))

    def send(self, chunk: Chunk, start_s: float) -> None:
        most = MAX_FRAME_BYTES // (_NUMBER_CHARS * (len(chunk.stream.channels) + 2))
        for start in range(0, len(chunk), most):
            part = chunk[start : start + most]
            times = np.nan_to_num(part.times + start_s, nan=start_s).tolist()
            values: list[Any] = [[label] for label in part.labels] or part.values.tolist()
            self._send(Samples(self._numbers[chunk.stream], times[0], values, times))

    def close(self) -> None:
        # A frame that must be refused is answered only after all that came before it.
        self._send(Samples(0xFFFF, 0, []))
        self._runner.run(self._hang_up())

    @cached_property
    def _socket(self) -> ClientConnection:
        """Opened by the first frame, and so on the thread that plays."""
        return self._runner.run(self._connect())

    def _send(self, frame: Declaration | Samples) -> None:
        try:
            self._runner.run(self._socket.send(msgspec.json.encode(frame), text=True))
        except WebSocketException as error:
            raise InputError(f"{self._address}: the service closed the socket: {error}") from error

    async def _connect(self) -> ClientConnection:
        url = f"{self._address}?{self._query}"
        try:
            socket = await connect(url, max_queue=None, ping_interval=None)
        except (OSError, ValueError, WebSocketException) as error:
            cause = str(error).replace(self._query, "")
            remedy = "Check that the service is running there, and any ?token= that it needs."
            raise InputError(f"{self._address}: {cause}. {remedy}") from error
        self._listening = asyncio.create_task(_tell_errors(socket))
        return socket

    async def _hang_up(self) -> None:
        await self._listening
        await self._socket.close()


async def _tell_errors(socket: ClientConnection) -> None:
    with suppress(WebSocketException):
        while "stream 65535" not in (reply := await socket.recv(decode=True)):
            if (frame := msgspec.json.decode(reply))["type"] == "error":
                print(f"the service says: {frame['message']}", file=sys.stderr)
