"""The stage that gives `heart_rate` when there is no PPG: from beats, or as a device states it."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from insula.dsp.heart import runs
from insula.dsp.heart.intervals import LONGEST_MS, SHORTEST_MS
from insula.dsp.heart.windows import WINDOW_S
from insula.dsp.reasons import Reason
from insula.service.events.base import Event
from insula.service.events.heart import Beat, HeartRate
from insula.service.pipeline.context import Context
from insula.service.pipeline.heart.beat_log import SETTLED_S, BeatLog
from insula.service.pipeline.stage import Block, Stage

# A rate needs this much of its window in valid intervals. Less is valid sooner, and noisier.
LEAST_CLEAN_S = 3.5
# A rate that rests on nothing newer than this is out of date.
OLDEST_S = 4.0
# Enough stated rates for a stream that has run ahead of the others.
CAPACITY = 192


class BeatRateStage(Stage):
    kinds = frozenset({"ecg", "ibi", "hr"})
    reads = frozenset({"hr"})
    hears = (Beat,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._log = BeatLog(WINDOW_S)
        self._with_misfits = BeatLog(WINDOW_S)
        self._stated: deque[tuple[float, float]] = deque(maxlen=CAPACITY)
        self._seconds = 0

    @classmethod
    def warm(cls) -> None:
        runs.clean_s(np.ones(1), np.ones(1, np.bool_))

    def feed(self, block: Block) -> Iterable[Event]:
        self._stated += zip(block.times.tolist(), block.values[:, 0].tolist(), strict=True)
        return ()

    def hear(self, event: Event) -> Iterable[Event]:
        if isinstance(event, Beat):
            self._log.add(event)
            self._with_misfits.add(event, excused=_is_true_misfit(event))
        return ()

    def tick(self, t: float) -> Iterable[Event]:
        self._seconds += 1
        if self._seconds < WINDOW_S or "ppg" in self.context.flowing:
            return ()
        counted = self._counted(t)
        return [counted if counted.valid else self._as_stated(t) or counted]

    def _counted(self, t: float) -> HeartRate:
        beats = self._with_misfits.window(t)
        if not beats.valid.all():
            beats = self._log.window(t)
        if not (clean_s := beats.clean_s):
            return _rate(t, 0.0, 0.0, Reason.NO_PULSE)
        enough = clean_s >= LEAST_CLEAN_S and beats.after(t - OLDEST_S).valid.any()
        quality = min(clean_s / (WINDOW_S - SETTLED_S), 1.0)
        bpm = 60 * int(beats.valid.sum()) / clean_s
        return _rate(t, bpm, quality, "" if enough else Reason.TOO_FEW_BEATS)

    def _as_stated(self, t: float) -> HeartRate | None:
        fresh = (bpm for at, bpm in reversed(self._stated) if t - OLDEST_S <= at <= t)
        if (bpm := next(fresh, None)) is None:
            return None
        if not 60_000 / LONGEST_MS <= bpm <= 60_000 / SHORTEST_MS:
            return _rate(t, 0.0, 0.0, Reason.NO_PULSE)
        return _rate(t, bpm, 1.0, "")


def _is_true_misfit(beat: Beat) -> bool:
    """Whether an interval that does not fit the rhythm is the heart's own, as in a clean ECG."""
    is_misfit = beat.reason in (Reason.EXTRA_BEAT, Reason.MISSED_BEAT)
    return is_misfit and beat.source == "ecg" and SHORTEST_MS <= beat.ibi_ms <= LONGEST_MS


def _rate(t: float, bpm: float, quality: float, reason: str) -> HeartRate:
    return HeartRate(
        t=t, bpm=round(bpm, 2), valid=not reason, quality=round(quality, 3), reason=reason
    )
