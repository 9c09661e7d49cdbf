"""Wristbands on one core, beside a bare socket: `python -m bench.fleet [COUNT]...`."""

import argparse
import asyncio
import gc
import os
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import uvloop

from bench.harness import show
from bench.load import FIRST_RATE_S, N_PEOPLE, Wristband, wristband_frames
from bench.running import Meter, Server, server, service

MOST_WRISTBANDS = 2000
# Wristbands join over this long, as a fleet's would, and so at every phase of a packet.
JOINING_S = 5.0
SERVER_CORE, *OTHER_CORES = os.sched_getaffinity(0)


class Plan(NamedTuple):
    duration_s: int
    untimed_s: int


# Only what follows the baseline is measured, when every stage is at work.
WHOLE = Plan(100, 70)
# For a server that takes no baseline.
BRIEF = Plan(35, 15)


class Cost(NamedTuple):
    cores: float
    stolen_cores: float
    memory_mb: float
    n_lost: int
    slow_delay_s: float


async def load(running: Server, count: int, plan: Plan) -> Cost:
    duration_s, untimed_s = plan
    bands = [Wristband(f"p{number}", number) for number in range(count)]
    starts = time.monotonic() + 1 + np.random.default_rng(0).uniform(0, JOINING_S, count)
    pairs = zip(bands, starts.tolist(), strict=True)
    runs = asyncio.gather(*(band.run(running.address, duration_s, start) for band, start in pairs))
    await asyncio.sleep(untimed_s + JOINING_S)
    meter = Meter(running)
    await asyncio.sleep(duration_s - untimed_s - JOINING_S)
    used = meter.cores(), meter.stolen_cores(), running.memory_mb()
    await runs
    delays_s = [delay for band in bands for delay in band.delays_s[untimed_s - FIRST_RATE_S :]]
    n_lost = sum(duration_s - FIRST_RATE_S + 1 - len(band.delays_s) for band in bands)
    return Cost(*used, n_lost, float(np.percentile(delays_s or [np.inf], 99)))


def cost(running: Server, count: int, plan: Plan) -> Cost:
    for seed in range(N_PEOPLE):
        wristband_frames(seed, plan.duration_s)
    running.process.cpu_affinity([SERVER_CORE])
    os.sched_setaffinity(0, OTHER_CORES or [SERVER_CORE])
    return uvloop.run(load(running, count, plan))


def insula_cost(count: int, is_heart_only: bool) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "insula.toml"
        config.write_text('stages = ["heart_rate", "beats"]' if is_heart_only else "")
        with service("--config", config) as running:
            return cost(running, count, BRIEF if is_heart_only else WHOLE)


def compare(count: int, is_heart_only: bool) -> None:
    ours = insula_cost(count, is_heart_only)
    show(f"{count} wristbands: CPU", ours.cores, "cores", "at most 1")
    show("  memory", ours.memory_mb, "MB", "at most 1,000")
    show("  heart rates lost", ours.n_lost, "", "0")
    show("  99th-percentile delay", 1000 * ours.slow_delay_s, "ms", "under 50")
    show("  taken by the machine's host meanwhile", ours.stolen_cores, "cores")
    show("  the machine's load", os.getloadavg()[0])
    show("  CPU for each", 1000 * ours.cores / count, "ms/s")
    with server("bench.peers", "ingest") as running:
        bare = cost(running, count, BRIEF)
    show("  a bare socket's CPU for each", 1000 * bare.cores / count, "ms/s")
    show("  a bare socket's 99th-percentile delay", 1000 * bare.slow_delay_s, "ms")
    show("  CPU over a bare socket's", ours.cores / bare.cores, "times", "at most 2.5, with 400")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", nargs="*", type=int, default=[400, 800])
    parser.add_argument("--heart-only", action="store_true", help="run only heart rate and beats")
    arguments = parser.parse_args()
    gc.disable()  # The generator's own pauses would count as the service's delay.
    for count in arguments.counts:
        compare(min(count, MOST_WRISTBANDS), arguments.heart_only)


if __name__ == "__main__":
    main()
