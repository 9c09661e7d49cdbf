"""What the benchmarks share: fair timing, real recordings, and one way to print a result."""

import os
import statistics
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path


def cpu_seconds(
    contenders: Mapping[str, Callable[[], object]], rounds: int = 7
) -> dict[str, float]:
    """Median CPU time of each call. They take turns, so that noise falls on all alike."""
    taken: dict[str, list[float]] = {name: [] for name in contenders}
    for round_ in range(rounds + 1):
        for name, call in contenders.items():
            start = time.process_time()
            call()
            if round_:  # The first round only warms up.
                taken[name].append(time.process_time() - start)
    return {name: statistics.median(seconds) for name, seconds in taken.items()}


def real_data(name: str) -> Path:
    """Return a folder of real recordings, or stop and say where it should be."""
    if not (folder := Path(os.environ.get("INSULA_DATA", ""), name)).is_dir():
        sys.exit(f"Set INSULA_DATA to the folder that holds {name}/.")
    return folder


def show(what: str, value: float, unit: str = "", target: str = "") -> None:
    figure = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    print(f"{what:<64}{figure:>10} {unit:<12}{f'target: {target}' if target else ''}".rstrip())
