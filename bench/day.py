"""A simulated 24 hours of one wristband, faster than life: does anything drift or grow?"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import psutil

from bench.harness import show
from insula.dsp.simulate.body import stress_spells
from insula.service.events.heart import HeartRate
from insula.service.pipeline.offline import analyze
from insula.service.signals import Chunk, Recording
from insula.service.sources.simulator import simulate

HOUR_S = 3600


def hours(count: int) -> Iterator[Recording]:
    """The same hour again and again, so that each should give the same readings."""
    hour = simulate(HOUR_S, stress=stress_spells(HOUR_S)).recording
    for start_s in range(0, count * HOUR_S, HOUR_S):
        yield replace(
            hour, chunks=[Chunk(c.stream, c.times + start_s, c.values) for c in hour.chunks]
        )


def main() -> None:
    bpm, lateness_s, memory_mb = np.full((24, HOUR_S), np.nan), np.zeros(24), np.zeros(24)
    for event in analyze(hours(24)):
        if isinstance(event, HeartRate):
            hour, second = divmod(int(event.t), HOUR_S)
            bpm[hour, second], lateness_s[hour] = event.bpm, event.t % 1
            if second == HOUR_S - 1:
                memory_mb[hour] = psutil.Process().memory_info().rss / 1e6
    show(
        "Seconds with no heart rate, after the first 8",
        float(np.isnan(bpm.flat[7:]).sum()),
        "",
        "0",
    )
    show("Drift of `t`, hour 2 to hour 24", 1000 * abs(lateness_s[-1] - lateness_s[1]), "ms", "0")
    show(
        "Largest change in a reading, hour 2 to 24",
        float(np.abs(bpm[-1] - bpm[1]).max()),
        "BPM",
        "0",
    )
    show("Growth of memory, hour 2 to hour 24", memory_mb[-1] - memory_mb[1], "MB", "0")


if __name__ == "__main__":
    main()
