"""Simulated devices that load a service in real time, on loopback, for a bounded time."""

import asyncio
import time
from dataclasses import dataclass, field
from functools import cache

import msgspec
import numpy as np
from websockets.asyncio.client import ClientConnection, connect

from insula.dsp.simulate.eeg import CAP_32, eeg
from insula.service.signals import Chunk, Stream
from insula.service.sources.frames import Declaration, Samples
from insula.service.sources.replay.outlets import LslPublisher
from insula.service.sources.simulator import simulate

PACKET_S = 0.5
FIRST_RATE_S = 8
EEG_RATE_HZ = 500
EEG_CHUNK_S = 0.02
N_PEOPLE = 8


@dataclass
class Wristband:
    """64 Hz PPG and 32 Hz acceleration, as JSON, in two packets a second each."""

    name: str
    seed: int = 0
    delays_s: list[float] = field(default_factory=list)
    """For each heart rate, from sending the last packet that it needs to getting it back."""
    _sent_at: list[float] = field(default_factory=list)

    async def run(self, address: str, duration_s: int, start: float) -> None:
        url = f"ws://{address}/v1/ingest?participant={self.name}"
        packets = wristband_frames(self.seed % N_PEOPLE, duration_s)
        await asyncio.sleep(start - 1 - time.monotonic())
        async with connect(
            url, compression=None, ping_interval=None, proxy=None, open_timeout=duration_s
        ) as socket:
            listening = asyncio.create_task(self._listen(socket, duration_s - FIRST_RATE_S + 1))
            for index, frames in enumerate(packets):
                await asyncio.sleep(start + index * PACKET_S - time.monotonic())
                self._sent_at.append(time.monotonic())
                for frame in frames:
                    await socket.send(frame, text=True)
            await asyncio.wait([listening], timeout=5)
            listening.cancel()

    async def _listen(self, socket: ClientConnection, n_rates: int) -> None:
        while len(self.delays_s) < n_rates:
            if b'"heart_rate"' in await socket.recv(decode=False):
                needed = round((FIRST_RATE_S + len(self.delays_s)) / PACKET_S)
                self.delays_s.append(time.monotonic() - self._sent_at[needed])


@cache
def wristband_frames(seed: int, duration_s: int) -> list[list[bytes]]:
    """Return the declarations, and then each half second's frames."""
    wholes = simulate(duration_s, seed, kinds=("ppg", "acc"), activity=0.05 * seed).recording.chunks
    streams = [whole.stream for whole in wholes]
    packets: list[list[Declaration | Samples]] = [
        [
            Declaration(n, s.kind, s.rate_hz, list(s.channels), s.unit, simulated=True)
            for n, s in enumerate(streams)
        ]
    ]
    for start_s in np.arange(0, duration_s, PACKET_S).tolist():
        parts = (w[slice(*w.times.searchsorted([start_s, start_s + PACKET_S]))] for w in wholes)
        packets.append(
            [Samples(n, start_s, p.values.round(3).tolist()) for n, p in enumerate(parts)]
        )
    return [[msgspec.json.encode(frame) for frame in packet] for packet in packets]


class Cap:
    """32 channels at 500 Hz over real LSL, with a stimulus marker every 2 s."""

    def __init__(
        self, name: str, duration_s: int, *others: Chunk, has_markers: bool = True
    ) -> None:
        self.eeg = _simulated_cap(duration_s)
        self.publisher = LslPublisher(name)
        self._wholes = [self.eeg, *others]
        if has_markers:
            onsets_s = np.arange(1.0, duration_s, 2).tolist()
            stimuli = Stream("markers", (), simulated=True)
            self._wholes.append(Chunk.of_markers(stimuli, onsets_s, ["face"] * len(onsets_s)))

    def open(self) -> None:
        self.publisher.open([whole.stream for whole in self._wholes])

    def push(self, index: int, start_s: float) -> None:
        """Send the 20 ms of this index, with time 0 at `start_s`. A pulse goes twice a second."""
        for whole in self._wholes:
            count = round(PACKET_S / EEG_CHUNK_S) if whole.stream.kind == "ppg" else 1
            bounds = (np.array([index + 1 - count, index + 1]) - 0.01) * EEG_CHUNK_S
            part = whole[slice(*whole.times.searchsorted(bounds))]
            if len(part) and (index + 1) % count == 0:
                self.publisher.send(part, start_s)


@cache
def _simulated_cap(duration_s: int) -> Chunk:
    brain = eeg(duration_s, np.random.default_rng(0), channels=CAP_32)
    stream = Stream("eeg", CAP_32, EEG_RATE_HZ, "uV", simulated=True)
    return Chunk(stream, brain.times_s, brain.samples)
