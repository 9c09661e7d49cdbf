"""Loads every kernel before the service starts, so that no participant waits for one.

After installing, they must be compiled first. This process then compiles the first stage, by
default the heart rate's, while a second one compiles the rest into the same cache.
"""

import atexit
import gc
import subprocess
import sys
from collections.abc import Callable, Sequence

import numpy as np

from insula.dsp.arrays import was_compiled
from insula.dsp.ring import RingBuffer, write_ring
from insula.service.config import Config
from insula.service.pipeline.offline import analyze
from insula.service.pipeline.stage import Stage
from insula.service.pipeline.stages import STAGES, installed_stages
from insula.service.signals import Chunk, Recording, Stream


def warm() -> None:
    for _, step in warming(Config()):
        step()


def warming(config: Config) -> list[tuple[str, Callable[[], None]]]:
    """Return each step, with a name for whoever waits."""
    first, *others = installed_stages(config.stages)
    rest = _Rest([stage for stage in others if stage.overrides("warm")])

    def begin() -> None:
        RingBuffer(1, 1).write([0.0])
        if was_compiled(write_ring):
            rest.compile_elsewhere()
        _warm_intake()

    return [
        ("incoming signals", begin),
        ("the first reading", first.warm),
        ("the other readings", rest.load),
    ]


class _Rest:
    def __init__(self, stages: Sequence[type[Stage]]) -> None:
        self._stages = stages
        self._compiler: subprocess.Popen[bytes] | None = None

    def compile_elsewhere(self) -> None:
        """If that fails, `load` compiles them after all, and says what is wrong."""
        # -P keeps the working folder off the child's import path.
        line = [sys.executable, "-P", "-m", __name__, *(stage.__name__ for stage in self._stages)]
        nowhere = subprocess.DEVNULL
        self._compiler = subprocess.Popen(line, stdin=nowhere, stdout=nowhere, stderr=nowhere)
        atexit.register(self._compiler.kill)

    def load(self) -> None:
        if self._compiler:
            self._compiler.wait()
        for stage in self._stages:
            stage.warm()


def _warm_intake() -> None:
    times = np.arange(75) / 25
    streams = (Stream("ppg", ("ppg",), 25.0), Stream("acc", ("x", "y", "z"), 25.0))
    chunks = [Chunk(s, times, np.ones((len(times), len(s.channels)))) for s in streams]
    list(analyze(Recording("", chunks), stages=[]))


if __name__ == "__main__":
    gc.disable()  # It is a twentieth of the time, in a process that ends soon.
    _Rest([stage for stage in STAGES if stage.__name__ in sys.argv[1:]]).load()
