"""The stage that gives `alpha`, which needs no calibration."""

import math
from collections.abc import Iterable

from insula.dsp.feedback.threshold import RecentRange
from insula.dsp.reasons import Reason
from insula.service.events.base import Event
from insula.service.events.eeg import Alpha, EegBands
from insula.service.pipeline.context import Context
from insula.service.pipeline.stage import Stage

READINGS_PER_S = 4
# The share's time constant: longer is steadier, and later.
SMOOTHING_S = 0.5
# The level is 0 and 1 at these places among the recent shares.
ENDS = (0.05, 0.95)
# The ends are at least this far apart, so that a steady share's noise is not magnified.
LEAST_RANGE = 0.1


class AlphaStage(Stage):
    kinds = frozenset({"eeg"})
    hears = (EegBands,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._recent = RecentRange(READINGS_PER_S)
        self._share: float | None = None
        self._level = 0.5

    def hear(self, event: Event) -> Iterable[Event]:
        if not isinstance(event, EegBands):
            return ()
        if event.valid:
            self._follow(event.alpha)
        reason = event.reason or ("" if self._recent.is_known else Reason.WARMING_UP)
        quality = 0.0 if reason else event.quality
        return [
            Alpha(t=event.t, level=self._level, valid=not reason, quality=quality, reason=reason)
        ]

    def _follow(self, share: float) -> None:
        last = share if self._share is None else self._share
        self._share = share + (last - share) * math.exp(-1 / (READINGS_PER_S * SMOOTHING_S))
        self._recent.add(self._share)
        low, high = map(self._recent.quantile, ENDS)
        place = 0.5 + (self._share - (low + high) / 2) / max(high - low, LEAST_RANGE)
        self._level = round(min(max(place, 0.0), 1.0), 3)
