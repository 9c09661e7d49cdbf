"""What a bus costs, and how soon a dead node's wristbands resume: `python -m bench.cluster [N]`."""

import asyncio
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress

import psutil
import uvloop
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed

from bench.harness import show
from bench.load import N_PEOPLE, PACKET_S, wristband_frames
from bench.running import Meter, Server, service

UNTIMED_S, TIMED_S, DURATION_S = 15, 15, 60
MOST_WRISTBANDS = 1000


@contextmanager
def broker() -> Iterator[Server]:
    with closing(socket.create_server(("127.0.0.1", 0))) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as store:
        line = ["nats-server", "-a", "127.0.0.1", "-p", str(port), "-js", "-sd", store]
        with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
            try:
                assert process.stderr and any("is ready" in said for said in process.stderr)
                yield Server(psutil.Process(process.pid), f"127.0.0.1:{port}")
            finally:
                process.kill()


async def wear(number: int, count: int, first: Server, second: Server | None) -> float:
    """Stream to one node until it dies, then to the other. Return when a heart rate came back."""
    declarations, *packets = wristband_frames(number % N_PEOPLE, DURATION_S)
    start = time.monotonic() + 2 * number / count

    async def send(link: ClientConnection) -> None:
        with suppress(ConnectionClosed):
            for frame in declarations:
                await link.send(frame, text=True)
            for index in range(int((time.monotonic() - start) / PACKET_S), len(packets)):
                await asyncio.sleep(start + (index + 1) * PACKET_S - time.monotonic())
                for frame in packets[index]:
                    await link.send(frame, text=True)

    await asyncio.sleep(start - time.monotonic())
    for node in filter(None, (first, second)):
        url = f"ws://{node.address}/v1/ingest?participant=p{number}"
        async with connect(url, compression=None, proxy=None, open_timeout=DURATION_S) as link:
            sending = asyncio.create_task(send(link))
            with suppress(ConnectionClosed):
                async for frame in link:
                    if node is second and '"heart_rate"' in str(frame):
                        break
            ended_at = time.monotonic()  # Closing the link can take seconds more.
            sending.cancel()
    return ended_at


async def load(count: int, nodes: Sequence[Server], *others: Server) -> tuple[list[float], float]:
    """Return each server's share of a core, and the longest wait after the first is killed."""
    second = nodes[1] if nodes[1:] else None
    wearing = asyncio.gather(*(wear(n, count, nodes[0], second) for n in range(count)))
    await asyncio.sleep(UNTIMED_S)
    meters = [Meter(server) for server in (*nodes, *others)]
    await asyncio.sleep(TIMED_S)
    cores, killed_at = [meter.cores() for meter in meters], time.monotonic()
    nodes[0].process.kill()
    return cores, max(await asyncio.wait_for(wearing, DURATION_S)) - killed_at


def main() -> None:
    count = min(int(sys.argv[1]), MOST_WRISTBANDS) if sys.argv[1:] else 300
    for seed in range(N_PEOPLE):
        wristband_frames(seed, DURATION_S)
    with service() as alone:
        (alone_cores,), _ = uvloop.run(load(count, [alone]))
    with broker() as nats:
        bus = ("--bus", f"nats://{nats.address}")
        with service(*bus) as first, service(*bus) as second:
            cores, resumed_s = uvloop.run(load(count, [first, second], nats))
    show(f"{count} wristbands: CPU with no bus", alone_cores, "cores")
    for what, share in zip(("their node", "another node", "the broker"), cores, strict=True):
        show(f"  with a bus, {what}, over that", share / alone_cores, "times")
    show("  from killing their node to the last one's heart rate", resumed_s, "s", "at most 15")


if __name__ == "__main__":
    main()
