"""Reading files and recording: `python -m bench.files`."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from bench.harness import cpu_seconds, show
from insula.service.signals import Chunk, Stream
from insula.service.sources.files import read_recording, stream_recording
from insula.service.store.xdf.format import FileHeader
from insula.service.store.xdf.writer import Batch, XdfWriter

RATE_HZ = 64
HOUR_S = 3600


def write_wristband(path: Path, hours: int) -> None:
    """An hour of random PPG and acceleration, repeated under a running clock."""
    values = np.random.default_rng(0).normal(size=(RATE_HZ * HOUR_S, 4)) * (500, 1, 1, 1)
    cells = [f"{ppg:.1f},{x:.4f},{y:.4f},{z:.4f}\n" for ppg, x, y, z in values.tolist()]
    with path.open("w") as file:
        file.write("time,ppg,acc_x,acc_y,acc_z\n")
        for hour in range(hours):
            file.writelines(f"{hour * HOUR_S + n / RATE_HZ},{row}" for n, row in enumerate(cells))


def peak_mb(path: Path) -> float:
    tracemalloc.start()
    for _ in stream_recording(path):
        pass
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak_bytes / 1e6


def record_a_minute(path: Path) -> None:
    """Write a wristband as the recorder does: four batches a second."""
    streams = Stream("ppg", ("green",), 64.0), Stream("acc", ("x", "y", "z"), 32.0)
    writer = XdfWriter(path, FileHeader("bench", ""))
    for quarter in range(4 * 60):
        batch = Batch()
        for stream in streams:
            times = quarter / 4 + np.arange(stream.rate_hz / 4) / stream.rate_hz
            batch.add_chunk(Chunk(stream, times, np.zeros((len(times), len(stream.channels)))))
        writer.append(batch)
        writer.flush()


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        hour, day = Path(name, "hour.csv"), Path(name, "ten.csv")
        write_wristband(hour, 1)
        write_wristband(day, 10)
        taken = cpu_seconds(
            {
                "insula": lambda: read_recording(hour),
                "pandas": lambda: pd.read_csv(hour),
                "record": lambda: record_a_minute(Path(name, "minute.xdf")),
            },
            rounds=5,
        )
        show("An hour of 64 Hz PPG and acceleration from CSV", taken["insula"], "s", "0.3")
        show("  against pandas.read_csv", taken["insula"] / taken["pandas"], "times")
        show("Peak memory while streaming one hour", peak_mb(hour), "MB")
        show("Peak memory while streaming ten hours", peak_mb(day), "MB", "the same")
        show(
            "Recording a wristband's samples, per second of signal",
            taken["record"] / 60 * 1e3,
            "ms",
        )


if __name__ == "__main__":
    main()
