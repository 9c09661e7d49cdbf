"""The stage that gives `respiration` from the beats, while there is no belt."""

from collections.abc import Iterable

import numpy as np

from insula.dsp.body.history import LATE_S
from insula.dsp.body.pulse_breath import WINDOW_S, PulseBreathMonitor
from insula.dsp.heart.wavelet import Waveform
from insula.service.events.base import Event
from insula.service.events.body import Respiration
from insula.service.pipeline.body.seconds import trust
from insula.service.pipeline.context import Context
from insula.service.pipeline.stage import Stage

# The first of these to give a valid rate is reported.
SOURCES: tuple[Waveform, ...] = ("ecg", "ppg")


class PulseBreathStage(Stage):
    kinds = frozenset(SOURCES)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._monitors = {kind: PulseBreathMonitor(kind) for kind in SOURCES}

    @classmethod
    def warm(cls) -> None:
        times_s = np.arange(WINDOW_S)
        swing = 1000 + np.sin(times_s)
        PulseBreathMonitor("ppg").process(WINDOW_S, np.column_stack([times_s, swing, swing, swing]))

    def tick(self, t: float) -> Iterable[Event]:
        flowing = self.context.flowing
        if "resp" in flowing:
            return ()
        chosen: list[Respiration] = []
        for kind in SOURCES:
            if kind in flowing:
                event = self._read(kind, t)
                if not chosen or (event.valid and not chosen[0].valid):
                    chosen = [event]
        return chosen

    def _read(self, kind: Waveform, t: float) -> Respiration:
        beats = self.context.beat_shapes[kind].between(t - LATE_S - WINDOW_S, t - LATE_S)
        per_min, quality, reason = self._monitors[kind].process(t, beats)
        judged = trust(reason, quality)
        return Respiration(t=t, breaths_per_min=round(per_min, 2), source=kind, **judged)
