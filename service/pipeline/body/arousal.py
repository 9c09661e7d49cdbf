"""The stage that takes the baseline, and then gives `arousal`."""

import math
from collections import deque
from collections.abc import Iterable

from insula.dsp.body.arousal import ArousalTracker, Comparison, Evidence
from insula.dsp.body.history import LATE_S
from insula.dsp.body.rest_check import RestCheck
from insula.dsp.reasons import Reason
from insula.models.arousal import NAME, arousal_model
from insula.service.events.base import Event
from insula.service.events.body import Arousal
from insula.service.events.heart import Hrv
from insula.service.pipeline.body.personal import PersonalModels
from insula.service.pipeline.body.seconds import SIGNALS, trust
from insula.service.pipeline.context import Context
from insula.service.pipeline.context.baseline import TakenBaseline
from insula.service.pipeline.stage import Stage
from insula.service.signals import Kind

HEART_AND_SKIN: frozenset[Kind] = frozenset({"ppg", "ecg", "ibi", "hr", "eda"})
BODY: frozenset[Kind] = HEART_AND_SKIN | {"resp", "pupil"}
# The level's time constant: longer is smoother, and later.
SMOOTHING_S = 2.0
# The heart is left out for this long after its rhythm was last seen to be irregular.
IRREGULAR_FOR_S = 30.0


class ArousalStage(Stage):
    kinds = BODY | {"acc"}
    hears = (Hrv,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._history = context.history
        self._baseline = context.baseline
        self._tracker = ArousalTracker(self._history)
        self._personal = PersonalModels(context)
        self._level: float | None = None
        self._ticked_s = 0.0
        self._irregular_at_s: deque[float] = deque(maxlen=16)
        self._is_irregular = False
        self._checked: tuple[TakenBaseline, RestCheck] | None = None

    @classmethod
    def warm(cls) -> None:
        arousal_model().predict_one(Evidence(0.0, 0.0, 0.0))

    def hear(self, event: Event) -> Iterable[Event]:
        if isinstance(event, Hrv) and event.reason == Reason.IRREGULAR:
            self._irregular_at_s.append(event.t)
        return ()

    def tick(self, t: float) -> Iterable[Event]:
        self._tracker.update(t)
        self._ticked_s = t
        if BODY.isdisjoint(self.context.flowing):
            return
        if self._irregular_at_s:
            ages_s = (t - at for at in self._irregular_at_s)
            self._is_irregular = any(LATE_S <= age_s <= IRREGULAR_FOR_S for age_s in ages_s)
        obstacle = self._tracker.exertion or ("" if self._has_signal(t) else self._lack)
        if progress := self._baseline.update(self._history, t, obstacle):
            yield progress
        if baseline := self._baseline.taken:
            yield from self._personal.predict(t, baseline, obstacle)
            comparison = self._compare(baseline)
            if reading := self._read(t, comparison, obstacle):
                reading.baseline_doubt = self._doubt(baseline, comparison, obstacle)
                yield reading
        else:
            self._level = None
            if obstacle in (Reason.MOTION, Reason.IRREGULAR):
                yield Arousal(t=t, level=0.0, **trust(obstacle))

    def finish(self) -> Iterable[Event]:
        """A baseline that ends with the signals has no late beats to wait for."""
        progress = self._baseline.update(self._history, self._ticked_s + LATE_S, Reason.NO_SIGNAL)
        return [progress] if progress and self._baseline.taken else ()

    def level(self, t: float, evidence: Evidence) -> float:
        """Run the shipped model, or another of its recipe that was given in its place."""
        for model in self.context.models:
            if model.card.recipe == NAME:
                return model.predict_one(evidence)[1]
        return arousal_model().predict_one(evidence)[1]

    @property
    def _lack(self) -> str:
        """Why there is nothing to read."""
        return Reason.IRREGULAR if self._is_irregular else Reason.NO_SIGNAL

    def _compare(self, baseline: TakenBaseline) -> Comparison:
        """An irregular heart's rate says little of arousal, so it is given nothing to rise from."""
        rest = baseline.rest._replace(log_bpm=math.nan) if self._is_irregular else baseline.rest
        return self._tracker.compare(rest)

    def _doubt(self, baseline: TakenBaseline, comparison: Comparison, obstacle: str) -> str:
        if not self._checked or self._checked[0] is not baseline:
            cues = baseline.history.cues.between(baseline.start_s, baseline.end_s)
            self._checked = baseline, RestCheck(cues)
        check = self._checked[1]
        if not obstacle and comparison.has_heart:
            check.add(comparison.evidence.heart_rise)
        return check.doubt

    def _has_heart_or_skin(self) -> bool:
        return self._tracker.has_skin or (self._tracker.has_heart and not self._is_irregular)

    def _has_signal(self, t: float) -> bool:
        others = self._history.resp, self._history.pupil
        return self._has_heart_or_skin() or any(track.recent(t - 1, t) for track in others)

    def _read(self, t: float, comparison: Comparison, obstacle: str) -> Arousal | None:
        if personal := self._personal.arousal:
            level, prediction = personal
            judged = trust(obstacle or prediction.reason, prediction.quality)
            return Arousal(t=t, level=self._smoothed(level), model=prediction.model, **judged)
        if HEART_AND_SKIN.isdisjoint(self.context.flowing):
            return None
        signals = SIGNALS[comparison.has_heart][comparison.has_skin]
        if not obstacle and not signals:
            obstacle = Reason.NO_BASELINE if self._has_heart_or_skin() else self._lack
        level = self._smoothed(self.level(t, comparison.evidence))
        judged = trust(obstacle, comparison.quality)
        return Arousal(t=t, level=level, signals=signals, model=NAME, **judged)

    def _smoothed(self, level: float) -> float:
        last = level if self._level is None else self._level
        self._level = level + (last - level) * math.exp(-1 / SMOOTHING_S)
        return round(self._level, 4)
