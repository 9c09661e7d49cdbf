"""The bridge of `insula connect`: frames go to a service's socket, and news to the terminal."""

import asyncio
import json
import math
import shutil
import sys
import time
from collections import Counter, deque
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import msgspec
from websockets.asyncio.client import ClientConnection

from insula.client._link import Link, RefusedError
from insula.dsp.errors import InputError
from insula.service.names import check_participant, printable
from insula.service.signals import WAVEFORMS
from insula.service.sources.devices import Driver, keep_streaming
from insula.service.sources.devices.bridge import Bridge, Frame, News
from insula.service.sources.frames import BINARY_HEADER, Report, Samples

# Frames held while the service is slow to read: some seconds of any device. Then the oldest go.
MOST_UNSENT_FRAMES = 4_096
# How often the live line is redrawn on a terminal, and how often it is added to a log.
REDRAW_S, LOG_EVERY_S = 0.5, 5.0
# A reading is no longer shown when it is this old.
STALE_S = 3.0
# Sampling rates are measured over this many redraws.
RATE_LOOKS = 10

_PULSE_KINDS = {"ppg", "ecg", "ibi", "hr"}


class _Uplink(Link):
    """The client's self-mending link, carrying frames that are ready made."""

    def __init__(self, bridge: "Console", participant: str, url: str, token: str | None) -> None:
        """With no participant, the service takes the token's own, or else `default`."""
        wearer = {"participant": participant} if participant else {}
        super().__init__(url, "/v1/ingest", wearer | {"eeg_bands": "true"}, token)
        self._bridge = bridge
        self._unsent: deque[Frame] = deque(maxlen=MOST_UNSENT_FRAMES)
        self._has_unsent = asyncio.Event()

    def put(self, frame: Frame) -> None:
        if self.connected:
            self._unsent.append(frame)
            self._has_unsent.set()

    async def until_refused(self) -> None:
        async for _ in self.events():
            pass

    async def _converse(self, socket: ClientConnection) -> None:
        self._unsent.clear()
        self._set_socket(socket)
        self.put(Report(**self._bridge.facts))
        self._unsent.extend(self._bridge.declarations.values())
        writer = asyncio.create_task(self._write(socket))
        try:
            while True:
                frame = json.loads(await socket.recv())
                if frame["type"] in ("heart_rate", "beat", "eeg_bands"):
                    self._bridge.hear(frame)
                elif frame["type"] == "error":
                    self._receive(frame)
        finally:
            writer.cancel()
            await asyncio.gather(writer, return_exceptions=True)

    async def _write(self, socket: ClientConnection) -> None:
        while await self._has_unsent.wait():
            self._has_unsent.clear()
            while self._unsent:
                frame = self._unsent.popleft()
                if isinstance(frame, bytes):
                    await socket.send(frame)
                else:
                    await socket.send(msgspec.json.encode(frame), text=True)


class Console(Bridge):
    def __init__(self, to: str, participant: str | None, token: str | None) -> None:
        """`to` may be a host and port, or the ingest socket's own URL with its query."""
        super().__init__()
        parts = urlsplit(to if "//" in to else f"http://{to}")
        query = dict(parse_qsl(parts.query))
        path = parts.path.rstrip("/").removesuffix("/v1/ingest")
        self._url = f"{parts.scheme}://{parts.netloc}{path}"
        self._participant = participant or query.get("participant", "")
        if self._participant:
            check_participant(self._participant)
        try:
            _ = parts.port
            self._uplink = _Uplink(self, self._participant, self._url, token or query.get("token"))
        except ValueError as error:
            raise InputError(f"--to {self._url}: give the service's http address.") from error
        self._uplink.on("link", self._on_link)
        self._uplink.on("error", self._on_error)
        self._readings: dict[str, tuple[float, dict[str, Any]]] = {}
        self._n_samples: Counter[int] = Counter()
        self._looks: deque[tuple[float, Counter[int]]] = deque(maxlen=RATE_LOOKS)
        self._is_terminal, self._drawn = sys.stdout.isatty(), ""

    async def run(self, driver: Driver) -> None:
        """Stream until the device has no more, or the service refuses the token."""
        try:
            async with self._uplink:
                jobs = (keep_streaming(driver, self), self._uplink.until_refused(), self._draw())
                tasks = [asyncio.create_task(job) for job in jobs]
                try:
                    await next(asyncio.as_completed(tasks))
                finally:
                    for task in tasks:
                        task.cancel()
                    await asyncio.gather(*tasks, return_exceptions=True)
        except RefusedError as error:
            remedy = "Make one there with `insula token create --role device`, and pass --token."
            raise InputError(
                f"{error}. {remedy}" if "token" in str(error) else str(error)
            ) from None
        finally:
            self._redraw("")

    def hear(self, event: dict[str, Any]) -> None:
        self._readings[event["type"]] = time.monotonic(), event
        if event["type"] != "eeg_bands":
            self.on_reading(event)

    def _forward(self, frame: Frame) -> None:
        if isinstance(frame, Samples):
            self._n_samples[frame.stream] += len(frame.values)
        elif isinstance(frame, bytes):
            _, _, stream, _, n_samples, *_ = BINARY_HEADER.unpack_from(frame)
            self._n_samples[stream] += n_samples
        self._uplink.put(frame)

    def _show(self, news: News) -> None:
        self._redraw("")
        print(printable(news.message), flush=True)

    def _on_link(self, is_up: bool) -> None:
        self._noticed.clear()
        self._readings.clear()
        if is_up:
            wearer = f", as participant {self._participant}" if self._participant else ""
            self.notice(f"Sending to {self._url}{wearer}.")

    def _on_error(self, message: str) -> None:
        if self._uplink.connected:
            self.notice(f"The service says: {message}")
        elif message.endswith("trying again"):
            self.notice(
                f"Waiting for {self._url}. Start `insula serve`, or name another with --to."
            )

    async def _draw(self) -> None:
        logged_at, logged = -math.inf, None
        while True:
            await asyncio.sleep(REDRAW_S)
            now = time.monotonic()
            line = printable(self._line(now))
            gist = "".join(letter for letter in line if not letter.isdigit())
            if self._is_terminal:
                self._redraw(line[: shutil.get_terminal_size().columns - 1])
            elif line and (gist != logged or now - logged_at >= LOG_EVERY_S):
                logged_at, logged = now, gist
                print(line, flush=True)

    def _redraw(self, line: str) -> None:
        if line or self._drawn:
            print(f"\r{' ' * len(self._drawn)}\r{line}", end="", flush=True)
        self._drawn = line

    def _line(self, now: float) -> str:
        self._looks.append((now, self._n_samples.copy()))
        then, before = self._looks[0]
        counts = self._n_samples - before
        if not counts:
            return ""
        flowing = {number: self.declarations[number].kind for number in counts}
        parts = [self._verdict(now, has_pulse=bool(_PULSE_KINDS.intersection(flowing.values())))]
        if self.facts.get("contact") is False:
            parts.append("no skin contact")
        if (battery := self.facts.get("battery")) is not None:
            parts.append(f"battery {battery:.0f}%")
        # A stream's first samples come in a rush, so its rate is measured only after them.
        for number, kind in flowing.items():
            if kind in WAVEFORMS and before[number]:
                parts.append(f"{kind} {counts[number] / (now - then):.0f} Hz")
        return " | ".join(parts)

    def _verdict(self, now: float, has_pulse: bool) -> str:
        if not self._uplink.connected:
            return "not sending"
        if not has_pulse:
            if not (bands := self._fresh("eeg_bands", now)):
                return "sending"
            return f"EEG quality {bands['quality']:.2f}" if bands["valid"] else f"EEG {_why(bands)}"
        if not (rate := self._fresh("heart_rate", now)):
            return "-- BPM, waiting for a reading"
        if not rate["valid"]:
            return f"-- BPM, {_why(rate)}"
        return f"{rate['bpm']:.0f} BPM, quality {rate['quality']:.2f}"

    def _fresh(self, type_: str, now: float) -> dict[str, Any]:
        read_at, reading = self._readings.get(type_, (-math.inf, {}))
        return reading if now - read_at <= STALE_S else {}


def _why(reading: dict[str, Any]) -> str:
    return str(reading["reason"]).replace("_", " ")
