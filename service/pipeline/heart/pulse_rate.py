"""The stage that gives `heart_rate` from PPG."""

from collections.abc import Iterable
from typing import get_args

import numpy as np

from insula.dsp.heart.rate import HeartRateMonitor, Method
from insula.dsp.heart.windows import WINDOW_S
from insula.service.events.base import Event
from insula.service.events.heart import HeartRate
from insula.service.pipeline.stage import Block, Stage


class HeartRateStage(Stage):
    kinds = frozenset({"ppg"})
    remembers_times = False
    _monitor: HeartRateMonitor

    @classmethod
    def warm(cls) -> None:
        noise = np.random.default_rng(0).normal(size=(32 * WINDOW_S, 4))
        for method in get_args(Method):
            HeartRateMonitor(32.0, method=method).process(noise[:, 0], noise[:, 1:])

    def feed(self, block: Block) -> Iterable[Event]:
        if block.restart:
            self._monitor = HeartRateMonitor(
                block.rate_hz, block.values.shape[1], self.context.config.hr_method
            )
        first, events = self._monitor.count, []
        for reading, exercising in self._monitor.assess(block.values, block.acc_g, block.missing):
            t = float(block.times[reading.sample - first])
            self.context.history.exercise.append(t, exercising)
            events.append(
                HeartRate(
                    t=t,
                    bpm=round(reading.bpm, 2),
                    valid=reading.valid,
                    quality=round(reading.quality, 3),
                    reason=reading.reason,
                )
            )
        return events
