"""The stages that read each body signal, report it, and add it to the participant's history."""

import math
from collections.abc import Iterable

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.body.breath import BreathMonitor
from insula.dsp.body.eyes import PupilMonitor
from insula.dsp.body.history import History
from insula.dsp.body.motion import MotionMonitor
from insula.dsp.body.skin import SkinMonitor
from insula.dsp.body.volume import VolumeMonitor
from insula.dsp.reasons import Reason
from insula.service.events.base import Event
from insula.service.events.body import Eda, Motion, Pupil, Respiration, Spo2, Temperature
from insula.service.events.eeg import EegBands
from insula.service.events.heart import Beat, HeartRate
from insula.service.pipeline.body.seconds import SecondStage, lost_share, trust
from insula.service.pipeline.context import Context
from insula.service.pipeline.stage import Block, Stage
from insula.service.signals import Kind

# Outside these, a thermometer is in the air and an oximeter has no finger in it.
SKIN_CELSIUS = (24.0, 43.0)
SPO2_PERCENT = (50.0, 100.0)
# A value this early still counts for its second. No common rate puts a sample just there.
JITTER_S = 0.11


class SkinStage(SecondStage):
    kinds = frozenset({"eda"})

    @classmethod
    def warm(cls) -> None:
        SkinMonitor(4.0, History()).process(1.0, np.arange(4) / 4, np.ones((4, 1)), lost=0.0)

    def start(self, rate_hz: float) -> None:
        self._monitor = SkinMonitor(rate_hz, self.history)

    def read(self, t: float, second: Block) -> Iterable[Event]:
        reading = self._monitor.process(t, second.times, _first_channel(second), lost_share(second))
        yield Eda(
            t=t,
            level_us=round(reading.level_us, 4),
            responses_per_min=round(reading.responses_per_min, 1),
            response_t=reading.latest.peak_s,
            amplitude_us=round(reading.latest.amplitude, 4),
            rise_s=round(reading.latest.rise_s, 2),
            **trust(reading.reason, reading.quality),
        )


class BreathStage(SecondStage):
    kinds = frozenset({"resp"})

    def start(self, rate_hz: float) -> None:
        self._monitor = BreathMonitor(rate_hz, self.history)

    def read(self, t: float, second: Block) -> Iterable[Event]:
        reading = self._monitor.process(t, second.times, _first_channel(second), lost_share(second))
        yield Respiration(
            t=t,
            breaths_per_min=round(reading.breaths_per_min, 2),
            amplitude=_significant(reading.amplitude),
            interval_sd_ms=round(1000 * reading.interval_sd_s, 1),
            breath_t=reading.latest_s,
            **trust(reading.reason, reading.quality),
        )


class PupilStage(SecondStage):
    kinds = frozenset({"pupil"})

    def start(self, rate_hz: float) -> None:
        self._monitor = PupilMonitor(self.history)

    def read(self, t: float, second: Block) -> Iterable[Event]:
        reading = self._monitor.process(t, second.times, second.values, second.missing)
        yield Pupil(
            t=t,
            size=_significant(reading.size),
            blinks=reading.blinks,
            blinks_per_min=round(reading.blinks_per_min, 1),
            **trust(reading.reason, reading.quality),
        )


class MotionStage(SecondStage):
    kinds = frozenset({"acc"})

    def start(self, rate_hz: float) -> None:
        self._monitor = MotionMonitor(self.history)

    def read(self, t: float, second: Block) -> Iterable[Event]:
        intensity_g, sustained = self._monitor.process(t, second.values)
        lost = lost_share(second)
        yield Motion(
            t=t,
            intensity_g=round(intensity_g, 4),
            sustained=sustained,
            **trust(Reason.MISSING if lost > 0.5 else "", 1 - lost),
        )


class VolumeStage(SecondStage):
    kinds = frozenset({"ppg"})

    @classmethod
    def warm(cls) -> None:
        VolumeMonitor(64.0, History()).process(1.0, np.arange(64) / 64, np.ones((64, 1)))

    def start(self, rate_hz: float) -> None:
        self._monitor = VolumeMonitor(rate_hz, self.history)

    def read(self, t: float, second: Block) -> Iterable[Event]:
        self._monitor.process(t, second.times, second.values)
        return ()


class VitalsStage(Stage):
    """Temperature and SpO2 come as single values. The first of each second is reported."""

    kinds = frozenset({"temp", "spo2"})

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._history = context.history
        self._due_s: dict[Kind, float] = {}

    def feed(self, block: Block) -> Iterable[Event]:
        kind = block.stream.kind
        read = self._temperature if kind == "temp" else self._saturation
        if block.restart:
            self._due_s.pop(kind, None)
        samples = block.times.tolist(), block.values[:, 0].tolist(), block.missing.tolist()
        for t, value, missing in zip(*samples, strict=True):
            due_s = self._due_s.setdefault(kind, t - JITTER_S)
            if t >= due_s and not missing:
                self._due_s[kind] += math.floor(t - due_s) + 1
                yield read(t, value)

    def _temperature(self, t: float, celsius: float) -> Temperature:
        if worn := SKIN_CELSIUS[0] <= celsius <= SKIN_CELSIUS[1]:
            self._history.temp.append(t, celsius)
        reason = "" if worn else Reason.NO_CONTACT
        return Temperature(t=t, celsius=round(celsius, 2), **trust(reason))

    def _saturation(self, t: float, percent: float) -> Spo2:
        if worn := SPO2_PERCENT[0] <= percent <= SPO2_PERCENT[1]:
            self._history.spo2.append(t, percent)
        return Spo2(t=t, percent=round(percent, 1), **trust("" if worn else Reason.NO_CONTACT))


class ListeningStage(Stage):
    """Adds what the heart and EEG stages found to the history."""

    hears = (HeartRate, Beat, EegBands)

    def hear(self, event: Event) -> Iterable[Event]:
        history = self.context.history
        if isinstance(event, Beat):
            history.beats.append(event.t, event.ibi_ms if event.valid else math.nan)
        elif isinstance(event, HeartRate) and event.valid:
            history.hr.append(event.t, event.bpm)
        elif isinstance(event, EegBands) and event.valid:
            shares = event.delta, event.theta, event.alpha, event.beta, event.gamma
            history.eeg.append(event.t, *shares)
        return ()


def _first_channel(second: Block) -> Array:
    return np.ascontiguousarray(second.values[:, :1])


def _significant(value: float) -> float:
    """Round a value whose unit, and so whose size, is the sensor's own."""
    return float(f"{value:.5g}")
