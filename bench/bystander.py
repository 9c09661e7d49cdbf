"""What others' stored data costs a bystander: `python -m bench.bystander [COUNT]`."""

import asyncio
import gc
import shutil
import sqlite3
import sys
import tempfile
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import msgspec
from websockets.asyncio.client import connect

from bench.harness import show
from bench.load import Wristband
from bench.running import Server, service
from insula.models.shipped import DEMO_FOLDER
from insula.service.config.alerts import AlertRule
from insula.service.store import DATABASE_NAME, Store

MOST_DEVICES = 1000
VISIT_S = 8
LOCKED_S = 12
ASK_EVERY_S = 0.01


class Delay(NamedTuple):
    wall_s: float
    cpu_s: float
    """The most that the service worked during one wait, which other programs hardly change."""


def arrive(address: str, names: list[str]) -> None:
    """Connect wristbands all at once. This has a process of its own, to leave the timing be."""

    async def crowd() -> None:
        start = time.monotonic() + 2
        await asyncio.gather(*(Wristband(name).run(address, VISIT_S, start) for name in names))

    asyncio.run(crowd())


async def worst_delay(running: Server, disturb: Callable[[], Awaitable[object]]) -> Delay:
    """Time a marker's way to its own event, again and again, for as long as a disturbance lasts."""
    url = f"ws://{running.address}/v1/events?participant=bystander&types=marker"
    wall_s = cpu_s = 0.0
    marker = msgspec.json.encode({"type": "marker", "label": "now"})
    async with connect(url, proxy=None) as socket:
        await socket.send(marker, text=True)
        await socket.recv()
        disturbance = asyncio.ensure_future(disturb())
        while not disturbance.done():
            sent_at, used_s = time.monotonic(), running.cpu_s()
            await socket.send(marker, text=True)
            await socket.recv()
            wall_s = max(wall_s, time.monotonic() - sent_at)
            cpu_s = max(cpu_s, running.cpu_s() - used_s)
            await asyncio.sleep(ASK_EVERY_S)
        await disturbance
    return Delay(wall_s, cpu_s)


def measure(data: Path, names: list[str], is_locked: bool = False) -> Delay:
    async def disturb() -> None:
        with closing(sqlite3.connect(data / DATABASE_NAME)) as other:
            if is_locked:
                other.execute("BEGIN EXCLUSIVE")
            arriving = asyncio.wrap_future(pool.submit(arrive, running.address, names))
            await asyncio.gather(arriving, asyncio.sleep(LOCKED_S * is_locked))

    with ProcessPoolExecutor(1) as pool, service(data=data) as running:
        pool.submit(gc.disable).result()
        return asyncio.run(worst_delay(running, disturb))


def main() -> None:
    count = min(int(sys.argv[1]), MOST_DEVICES) if sys.argv[1:] else 300
    owners, strangers = ([f"{kind}{n}" for n in range(count)] for kind in ("owner", "stranger"))
    with tempfile.TemporaryDirectory() as folder:
        with closing(Store(data := Path(folder))) as store:
            for name in owners:
                store.set_rules(name, [AlertRule(name="racing", field="bpm", above=140.0)])
                own = shutil.copytree(DEMO_FOLDER, store.new_model_folder(name))
                store.add_model(name, "own", own)
        cases = {
            "a newcomer while the database is locked": measure(data, owners[:1], is_locked=True),
            f"{count} devices at once, with personal models": measure(data, owners),
            f"{count} devices at once, with nothing stored": measure(data, strangers),
        }
    for case, delay in cases.items():
        show(f"Worst delay: {case}", 1000 * delay.wall_s, "ms", "under 250")
        show("  the service's CPU time during one wait", 1000 * delay.cpu_s, "ms")


if __name__ == "__main__":
    main()
