"""EEG over real LSL: 16 caps on a core, a heavy neighbour, and a hand-assembled peer."""

import asyncio
import tempfile
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgspec
import numpy as np
import uvloop

from bench.harness import show
from bench.load import EEG_CHUNK_S, Cap, Wristband, wristband_frames
from bench.running import Meter, Server, server, service
from insula.models.card import ONNX_FILE, Card
from insula.models.networks.architectures import ARCHITECTURES
from insula.models.networks.network import Network
from insula.models.recipes.convnet import INPUTS
from insula.models.shipped import DEMO_FOLDER
from insula.service.clock import now
from insula.service.sources.simulator import simulate

# Only what follows the baseline is measured, when all of the cleaning is at work.
DURATION_S, UNTIMED_S = 55, 35
N_CAPS, N_NEIGHBOURS = 16, 20


def cores_for(running: Server, caps: Sequence[Cap]) -> float:
    with ThreadPoolExecutor(len(caps)) as pool:
        list(pool.map(Cap.open, caps))
    start_s, meter = now(), Meter(running)
    for index in range(round(DURATION_S / EEG_CHUNK_S)):
        if index == round(UNTIMED_S / EEG_CHUNK_S):
            meter = Meter(running)
        time.sleep(max(start_s + (index + 1) * EEG_CHUNK_S - now(), 0))
        for cap in caps:
            cap.push(index, start_s)
    return meter.cores()


def many_caps() -> None:
    with service("--model", DEMO_FOLDER) as running:
        cores = cores_for(running, [Cap(f"cap{number}", DURATION_S) for number in range(N_CAPS)])
    show(f"{N_CAPS} caps, with cleaning and a compact ConvNet", cores, "cores", "at most 1")


def untrained_thesis_model(folder: Path) -> Path:
    """Its weights are random, which costs the same."""
    card = Card.read(DEMO_FOLDER)
    inputs = msgspec.structs.replace(INPUTS["thesis"], channels=card.inputs.channels)
    layers = ARCHITECTURES["thesis"].build(inputs, len(card.classes)).eval()
    (folder / ONNX_FILE).write_bytes(Network(layers).to_onnx(inputs.shape).SerializeToString())
    msgspec.structs.replace(card, inputs=inputs, validated=False).write(folder)
    return folder


def wristband_delay_ms(running: Server) -> float:
    async def wear() -> list[float]:
        bands, start = [Wristband(f"p{n}") for n in range(N_NEIGHBOURS)], time.monotonic() + 1
        runs = (
            b.run(running.address, DURATION_S, start + n / N_NEIGHBOURS)
            for n, b in enumerate(bands)
        )
        await asyncio.gather(*runs)
        return [delay for band in bands for delay in band.delays_s]

    return 1000 * float(np.percentile(uvloop.run(wear()), 99))


def heavy_neighbour() -> None:
    wristband_frames(0, DURATION_S)
    with tempfile.TemporaryDirectory() as folder:
        thesis = untrained_thesis_model(Path(folder))
        for what, options in (("no model", ()), ("the `thesis` ConvNet", ("--model", thesis))):
            with service(*options) as running:
                cap = threading.Thread(target=cores_for, args=(running, [Cap("cap", DURATION_S)]))
                cap.start()
                delay_ms = wristband_delay_ms(running)
                cap.join()
            show(f"Others' heart rate, 99th percentile, beside a cap with {what}", delay_ms, "ms")


def beside_the_peer() -> None:
    pulse = simulate(DURATION_S, kinds=["ppg"]).recording.chunks
    with server("bench.peers", "assembled") as peer:
        theirs = cores_for(peer, [Cap("both", DURATION_S, *pulse, has_markers=False)])
    with service() as running:
        ours = cores_for(running, [Cap("both", DURATION_S, *pulse, has_markers=False)])
    show("A cap and a pulse: MNE-LSL, meegkit and NeuroKit2", 1000 * theirs, "ms/s")
    show("A cap and a pulse: Insula, the whole service", 1000 * ours, "ms/s")
    show("Insula is cheaper by", theirs / ours, "times", "at least 10")


if __name__ == "__main__":
    many_caps()
    heavy_neighbour()
    beside_the_peer()
