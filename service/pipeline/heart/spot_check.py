"""The stage that sums up a short measurement when it ends."""

from collections.abc import Iterable
from statistics import fmean

import numpy as np

from insula.dsp.heart.hrv import time_domain
from insula.dsp.heart.irregularity import last_irregular
from insula.dsp.reasons import Reason
from insula.service.events.base import Event
from insula.service.events.core import StreamStatus
from insula.service.events.heart import Beat, HeartRate, SpotCheck
from insula.service.pipeline.alerts import RELEASED
from insula.service.pipeline.context import Context
from insula.service.pipeline.stage import Stage

# A longer measurement is a session, which `hrv` and the reports describe.
SHORTEST_S, LONGEST_S = 8.0, 300.0
# This much in valid intervals gives a rate. Failing that, it takes this many valid readings.
LEAST_RATE_S, LEAST_READINGS = 8.0, 5
# RMSSD from less than this, or from a smaller share of the beats, says little of the whole.
LEAST_RMSSD_S, LEAST_RMSSD_SHARE = 15.0, 0.7


class SpotCheckStage(Stage):
    kinds = frozenset(HeartRate.kinds)
    hears = (Beat, HeartRate, StreamStatus)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._heard: list[Beat | HeartRate] = []
        self._is_too_long = False

    def hear(self, event: Event) -> Iterable[Event]:
        if isinstance(event, StreamStatus):
            has_ended = event.kind in self.kinds and self.kinds.isdisjoint(self.context.flowing)
            if not (has_ended and event.status in ("stale", "closed")):
                return ()
            summary = self.finish()
            # A device that was taken from this person may never have been on them.
            return () if event.message == RELEASED else summary
        if isinstance(event, (Beat, HeartRate)) and not self._is_too_long:
            self._heard.append(event)
            if event.t - self._heard[0].t > LONGEST_S:
                self._heard, self._is_too_long = [], True
        return ()

    def finish(self) -> list[Event]:
        heard, self._heard, self._is_too_long = self._heard, [], False
        times = [event.t for event in heard]
        if not heard or max(times) - min(times) < SHORTEST_S:
            return []
        return [_summary(heard, min(times), max(times))]


def _summary(heard: list[Beat | HeartRate], start_s: float, end_s: float) -> SpotCheck:
    beats = [event for event in heard if isinstance(event, Beat)]
    rates = [event for event in heard if isinstance(event, HeartRate)]
    ibi_ms = np.array([beat.ibi_ms for beat in beats], dtype=np.float64)
    valid = np.array([beat.valid for beat in beats], dtype=np.bool_)
    clean_s = float(ibi_ms[valid].sum()) / 1000
    share = min(clean_s / (end_s - start_s), 1.0)
    summary = SpotCheck(t=end_s, start_t=start_s, valid=True, quality=round(share, 3), reason="")
    if clean_s >= LEAST_RATE_S and share > 0.5:
        summary.bpm = round(60 * int(valid.sum()) / clean_s, 2)
    elif len(trusted := [rate.bpm for rate in rates if rate.valid]) >= LEAST_READINGS:
        summary.bpm, summary.quality = round(fmean(trusted), 2), round(len(trusted) / len(rates), 3)
    else:
        reasons = [rate.reason for rate in rates if rate.reason] or [Reason.TOO_FEW_BEATS]
        summary.valid, summary.reason = False, max(reasons, key=reasons.count)
    if (
        clean_s >= LEAST_RMSSD_S
        and share >= LEAST_RMSSD_SHARE
        and not last_irregular(ibi_ms, valid)
    ):
        summary.rmssd_ms, summary.rmssd_valid = round(time_domain(ibi_ms, valid).rmssd_ms, 2), True
    return summary
