"""Ten minutes of 20 participants amid faults: `python -m bench.soak [MINUTES]`."""

import asyncio
import json
import subprocess
import sys
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
import uvloop
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed

from bench.harness import show
from bench.load import FIRST_RATE_S, N_PEOPLE, Wristband, wristband_frames
from bench.running import Server, service
from insula.service.sources.replay import play
from insula.service.sources.replay.outlets import LslPublisher
from insula.service.sources.simulator import simulate

N_ON_SOCKETS, N_ON_LSL, N_FLAKY = 12, 4, 4
BAD_FRAMES: list[str | bytes] = [
    "{",
    "[" * 50_000,
    b"\x01\x02",
    '{"type":"samples","stream":3,"t":0,"values":[[1]]}',
]
LONGEST_MINUTES = 60
BLOCK = {"name": "train", "seconds": 15, "feedback": {"measure": "bpm", "direction": "down"}}


def outlet(name: str, duration_s: int) -> None:
    recording = simulate(duration_s, kinds=("ppg", "acc")).recording
    play([replace(recording, participant=name)], LslPublisher(name))


async def stall_and_vanish(address: str) -> None:
    socket = await connect(f"ws://{address}/v1/events", proxy=None)
    socket.transport.pause_reading()
    await asyncio.sleep(5)
    socket.transport.abort()


async def send_bad_frames(address: str) -> None:
    socket = await connect(f"ws://{address}/v1/ingest?participant=bad", proxy=None)
    with suppress(ConnectionClosed):
        for frame in [*map(bytes.decode, wristband_frames(0, 10)[0]), *BAD_FRAMES] * 10:
            await socket.send(frame)
    await asyncio.sleep(1)
    socket.transport.abort()


def visit_and_review(address: str) -> None:
    """Run a recorded protocol for one of the undisturbed, and then open its recording."""
    person = f"http://{address}/v1/participants/socket0"

    def ask(path: str, body: object = None) -> Any:
        data = None if body is None else json.dumps(body).encode()
        request = Request(person + path, data, {"Content-Type": "application/json"})
        with build_opener(ProxyHandler({})).open(request) as answer:
            return json.load(answer)

    time.sleep(10)
    recording = ask("/protocol", {"protocol": {"name": "Soak", "block": [BLOCK]}})["recording"]
    while not ask("/protocol")["closed"]:
        time.sleep(1)
    time.sleep(2)
    assert ask(f"/recordings/{recording}/timeline")


def connect_a_board(address: str) -> None:
    line = [sys.executable, "-m", "insula.service.cli", "connect", "brainflow", "synthetic"]
    options = ["--participant", "board", "--to", f"http://{address}"]
    with subprocess.Popen([*line, *options], stdout=subprocess.DEVNULL) as process:
        time.sleep(20)
        process.terminate()
    time.sleep(10)


async def repeat(fault: Callable[[], Awaitable[None]], until: float) -> None:
    while time.monotonic() < until:
        await fault()


async def count_rates(address: str, name: str, counts: dict[str, int]) -> None:
    url = f"ws://{address}/v1/events?participant={name}&types=heart_rate,stream"
    async with connect(url, proxy=None) as socket:
        while (event := json.loads(await socket.recv())).get("status") != "closed":
            counts[name] += event["type"] == "heart_rate"
            counts["faults"] += event.get("status") in ("gap", "discontinuity", "overloaded")


async def sample_usage(running: Server, duration_s: int) -> list[tuple[float, int, int]]:
    usage = []
    for _ in range(duration_s - 20):
        await asyncio.sleep(1)
        usage.append(
            (running.memory_mb(), running.process.num_threads(), running.process.num_fds())
        )
    return usage


async def soak(running: Server, duration_s: int) -> None:
    address, start = running.address, time.monotonic() + 1
    bands = [Wristband(f"socket{number}", number) for number in range(N_ON_SOCKETS)]
    steady = [f"lsl{number}" for number in range(N_ON_LSL)]
    counts = dict.fromkeys([*steady, "faults"], 0)
    faults: list[Callable[[], Awaitable[None]]] = [
        partial(stall_and_vanish, address),
        partial(send_bad_frames, address),
        partial(asyncio.to_thread, visit_and_review, address),
        partial(asyncio.to_thread, connect_a_board, address),
        *(partial(asyncio.to_thread, outlet, f"flaky{n}", 10 + n) for n in range(N_FLAKY)),
    ]
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(N_ON_LSL + N_FLAKY + 6))
    usage = asyncio.create_task(sample_usage(running, duration_s))
    await asyncio.gather(
        *(band.run(address, duration_s, start) for band in bands),
        *(count_rates(address, name, counts) for name in steady),
        *(asyncio.to_thread(outlet, name, duration_s) for name in steady),
        *(repeat(fault, start + duration_s - 35) for fault in faults),
    )
    # A lost sample is reported as a gap, or else leaves the last second short of its reading.
    received = [len(band.delays_s) for band in bands] + [counts[name] for name in steady]
    show(
        "Readings that the undisturbed lost",
        sum(duration_s - FIRST_RATE_S + 1 - n for n in received),
        "",
        "0",
    )
    show("Gaps in the undisturbed LSL streams", counts["faults"], "", "0")
    _, early, *_, late = (part.max(axis=0) for part in np.array_split(np.array(await usage), 5))
    for what, before, after in zip(
        ("Memory, MB", "Threads", "Open files"), early, late, strict=True
    ):
        show(f"{what}: peak in the second fifth of the run", before)
        show("  and in the last", after, "", "the same")


def main() -> None:
    duration_s = 60 * min(int(sys.argv[1]) if sys.argv[1:] else 10, LONGEST_MINUTES)
    for seed in range(N_PEOPLE):
        wristband_frames(seed, duration_s)
    with service() as running:
        uvloop.run(asyncio.wait_for(soak(running, duration_s), duration_s + 60))


if __name__ == "__main__":
    main()
