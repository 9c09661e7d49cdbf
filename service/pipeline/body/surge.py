"""The stage that gives `surge`."""

import math
from collections import deque
from collections.abc import Iterable

from insula.dsp.body.history import LATE_S
from insula.dsp.body.motion import MOVING_G
from insula.dsp.body.surge import SurgeMeter
from insula.dsp.heart.intervals import LONGEST_MS, SHORTEST_MS
from insula.dsp.reasons import Reason
from insula.service.events.base import Event
from insula.service.events.body import Eda, Motion, Surge
from insula.service.events.heart import BEAT_KINDS, Beat
from insula.service.pipeline.body.seconds import SIGNALS, trust
from insula.service.pipeline.context import Context
from insula.service.pipeline.stage import Block, Stage

# The rate is that of the beats in this long, which ends LATE_S ago. Longer is steadier, and later.
BEATS_S = 1.5
# A rate that a device states is used for this long.
STATED_S = 2.5
# The heart goes on rising for a while after an effort, and the electrodes go on settling.
AFTER_MOVING_S = 6.0
# The level stays valid across this long a loss of both signals, such as a few spoilt beats.
BRIDGED_S = 3.0
# Enough for a stream that has run ahead of the others.
HELD = 128

_Points = deque[tuple[float, float]]


class SurgeStage(Stage):
    kinds = frozenset({*Surge.kinds, "acc"})
    reads = frozenset({"hr"})
    hears = (Beat, Eda, Motion)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._meter = SurgeMeter()
        self._ibi_ms: _Points = deque(maxlen=HELD)
        self._stated_bpm: _Points = deque(maxlen=HELD)
        self._eda_us: _Points = deque(maxlen=HELD)
        self._moving_g: _Points = deque(maxlen=HELD)
        self._read_at_s = -math.inf

    @classmethod
    def warm(cls) -> None:
        SurgeMeter().process(60.0, 1.0, is_moving=False)

    def feed(self, block: Block) -> Iterable[Event]:
        for t, bpm in zip(block.times.tolist(), block.values[:, 0].tolist(), strict=True):
            if 60_000 / LONGEST_MS <= bpm <= 60_000 / SHORTEST_MS:
                self._stated_bpm.append((t, bpm))
        return ()

    def hear(self, event: Event) -> Iterable[Event]:
        if isinstance(event, Beat) and event.valid:
            self._ibi_ms.append((event.t, event.ibi_ms))
        elif isinstance(event, Motion) and event.intensity_g > MOVING_G:
            self._moving_g.append((event.t, event.intensity_g))
        elif isinstance(event, Eda) and event.valid:
            self._eda_us.append((event.t, event.level_us))
        return ()

    def tick(self, t: float) -> Iterable[Event]:
        if self.context.flowing.isdisjoint(Surge.kinds):
            return ()
        is_moving = not math.isnan(_newest(self._moving_g, t - AFTER_MOVING_S, t))
        eda_us = _newest(self._eda_us, t - 1, t)
        level, has_heart, has_skin = self._meter.process(self._bpm(t), eda_us, is_moving)
        if signals := SIGNALS[has_heart][has_skin]:
            self._read_at_s = t
        reason = Reason.MOTION if is_moving else "" if signals else self._lack(t)
        return [Surge(t=t, level=round(level, 3), signals=signals, **trust(reason))]

    def _lack(self, t: float) -> str:
        if self._read_at_s == -math.inf:
            return Reason.WARMING_UP
        return Reason.NO_SIGNAL if t - self._read_at_s > BRIDGED_S else ""

    def _bpm(self, t: float) -> float:
        """Beats are quicker than a device's own rate, which is a mean, so the two are not mixed."""
        if self.context.flowing.isdisjoint(BEAT_KINDS):
            return _newest(self._stated_bpm, t - STATED_S, t)
        ibi_ms = _between(self._ibi_ms, t - LATE_S - BEATS_S, t - LATE_S)
        return 60_000 * len(ibi_ms) / sum(ibi_ms) if ibi_ms else math.nan


def _newest(points: _Points, start_s: float, end_s: float) -> float:
    return found[0] if points and (found := _between(points, start_s, end_s)) else math.nan


def _between(points: _Points, start_s: float, end_s: float) -> list[float]:
    """Return the values after `start_s` and up to `end_s`, newest first."""
    found = []
    for t, value in reversed(points):
        if t <= start_s + 1e-6:
            break
        if t <= end_s + 1e-6:
            found.append(value)
    return found
