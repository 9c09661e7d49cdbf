"""Loads every kernel before the service starts, so that no participant waits for one."""

from collections.abc import Callable

import numpy as np

from insula.service.config import Config
from insula.service.pipeline.offline import analyze
from insula.service.pipeline.stage import Stage
from insula.service.pipeline.stages import NAMED, installed_stages
from insula.service.signals import Chunk, Recording, Stream


def warm() -> None:
    for _, step in warming(Config()):
        step()


def warming(config: Config) -> list[tuple[str, Callable[[], None]]]:
    """Return each step, with a name for whoever waits."""
    names = {stage: name.replace("_", " ") for name, stages in NAMED.items() for stage in stages}
    stages = installed_stages(config.stages)
    return [("incoming signals", _warm_intake)] + [
        (names.get(stage, "readings"), stage.warm)
        for stage in stages
        if any("warm" in vars(base) for base in stage.__mro__ if base is not Stage)
    ]


def _warm_intake() -> None:
    times = np.arange(75) / 25
    streams = (Stream("ppg", ("ppg",), 25.0), Stream("acc", ("x", "y", "z"), 25.0))
    chunks = [Chunk(s, times, np.ones((len(times), len(s.channels)))) for s in streams]
    list(analyze(Recording("", chunks), stages=[]))
