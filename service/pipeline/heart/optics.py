"""The stage that gives `optics` events."""

import re
from collections import deque
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from insula.dsp.heart.optics import Light, clipped_share, light, ratio_of_ratios
from insula.dsp.reasons import Reason
from insula.service.events.base import Event
from insula.service.events.heart import HeartRate
from insula.service.events.optics import OpticalChannel, Optics
from insula.service.pipeline.context import Context
from insula.service.pipeline.stage import Block, Stage

# Longer parts the pulse's lines from noise more finely, and is slower to show a change.
WINDOW_S = 10
# The heart rate that is used is this much older than the window's end, so that it has surely come.
RATE_LAG_S = 0.5
# Below this, noise or movement is most of what the two colours share.
LEAST_SNR_DB = 3.0
# A curve that gives a value outside this is being used beyond its calibration.
SPO2_RANGE_PCT = (70.0, 101.0)

_RED = re.compile(r"(?<![a-z])(ppg)?red|^pr$", re.IGNORECASE)
_INFRARED = re.compile(r"infra.?red|(?<![a-z])(ppg)?ir(?![a-z])|^pi$", re.IGNORECASE)


class OpticsStage(Stage):
    kinds = frozenset({"ppg"})
    hears = (HeartRate,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._rates: deque[HeartRate] = deque(maxlen=8)
        self._window = np.empty((0, 0))
        self._n_held = 0

    @classmethod
    def warm(cls) -> None:
        wave = np.sin(np.arange(250.0) / 3)[:, None]
        light(wave, 25.0, 80.0)
        clipped_share(wave, 25.0)

    def hear(self, event: Event) -> Iterable[Event]:
        if isinstance(event, HeartRate):
            self._rates.append(event)
        return ()

    def feed(self, block: Block) -> Iterable[Event]:
        if block.restart:
            self._window = np.empty((round(WINDOW_S * block.rate_hz), block.values.shape[1]))
            self._n_held = 0
        n_taken = min(len(block.times), len(self._window) - self._n_held)
        self._window[self._n_held : self._n_held + n_taken] = block.values[:n_taken]
        self._n_held += n_taken
        if self._n_held < len(self._window):
            return ()
        event = self._reading(float(block.times[n_taken - 1]), block)
        self._n_held = len(block.times) - n_taken
        self._window[: self._n_held] = block.values[n_taken:]
        return [event]

    def _reading(self, t: float, block: Block) -> Optics:
        names, clipped = block.stream.channels, clipped_share(self._window, block.rate_hz)
        recent = (each for each in reversed(self._rates) if t - 3 < each.t <= t - RATE_LAG_S)
        rate = next(recent, None)
        if rate is None or not rate.valid:
            channels = [
                OpticalChannel(name, 0.0, False, 0.0, round(share, 3))
                for name, share in zip(names, clipped, strict=False)
            ]
            reason = rate.reason if rate else Reason.WARMING_UP
            return Optics(t=t, valid=False, quality=0.0, reason=reason, channels=channels)
        seen = light(self._window, block.rate_hz, rate.bpm)
        rows = zip(names, seen.perfusion_pct.tolist(), seen.snr_db.tolist(), clipped, strict=False)
        channels = [_channel(*row) for row in rows]
        event = Optics(t=t, valid=True, quality=rate.quality, reason="", channels=channels)
        if ratio := _ratio(names, seen, clipped):
            event.ratio, event.ratio_valid = round(ratio, 4), True
            if curve := self.context.config.optics.spo2_curve:
                spo2_pct = float(np.polynomial.polynomial.polyval(ratio, curve))
                event.spo2_valid = SPO2_RANGE_PCT[0] <= spo2_pct <= SPO2_RANGE_PCT[1]
                event.spo2_pct = round(min(max(spo2_pct, 0.0), 100.0), 1)
        return event


def _channel(name: str, perfusion_pct: float, snr_db: float, clipped: float) -> OpticalChannel:
    has_level = perfusion_pct >= 0
    perfusion_pct = round(perfusion_pct, 3) if has_level else 0.0
    is_valid = has_level and snr_db > 0
    return OpticalChannel(name, perfusion_pct, is_valid, round(snr_db, 1), round(clipped, 3))


@lru_cache(maxsize=64)
def _colours(names: tuple[str, ...]) -> tuple[int, int] | None:
    """Return which channels are red and infrared, if there are both."""
    infrared = next((at for at, name in enumerate(names) if _INFRARED.search(name)), None)
    reds = (at for at, name in enumerate(names) if _RED.search(name) and not _INFRARED.search(name))
    return None if infrared is None or (red := next(reds, None)) is None else (red, infrared)


def _ratio(names: Sequence[str], seen: Light, clipped: Sequence[float]) -> float | None:
    if not (colours := _colours(tuple(names))) or len(names) != len(clipped):
        return None
    if any(clipped[at] or seen.snr_db[at] < LEAST_SNR_DB for at in colours):
        return None
    ratio = ratio_of_ratios(*(seen.pulse[at] for at in colours))
    return ratio if ratio > 0 else None
