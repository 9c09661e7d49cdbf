"""The breathing pacer: one rate, or a sweep that finds the participant's resonance."""

import math
from collections.abc import Iterable

from insula.dsp.heart.resonance import Response, Step, resonance, response, schedule
from insula.dsp.reasons import Reason
from insula.service.events.base import Event
from insula.service.events.heart import Beat, Pacer, Resonance, SweepStep
from insula.service.pipeline.context import Context
from insula.service.pipeline.context.pacing import Plan
from insula.service.pipeline.heart.beat_log import BeatLog
from insula.service.pipeline.stage import LONGEST_LEAD_S, Stage

LONGEST_STEP_S = 600.0
# Watched twice a second, the pacer is thus told once a second.
REPEAT_S = 0.75
# A sweep is given up after this long with no beat. A sensor can be refitted in less.
LONGEST_SILENCE_S = 30.0


class PacerStage(Stage):
    """Runs on the present, not on samples, so the pacer moves with no signal flowing."""

    hears = (Beat,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._pacing = context.pacing
        self._plan: Plan | None = None
        self._steps: list[Step] = []
        self._responses: list[Response] = []
        self._log: BeatLog | None = None
        self._told_s = self._heard_s = -math.inf

    def hear(self, event: Event) -> Iterable[Event]:
        if self._log and isinstance(event, Beat):
            self._log.add(event)
            self._heard_s = max(self._heard_s, event.t)
        return ()

    def watch(self, t: float) -> Iterable[Event]:
        clock_jumped = self._plan and abs(t - self._told_s) > LONGEST_LEAD_S
        if self._pacing.plan is not self._plan or clock_jumped:
            self._begin(t)
            return [self._tell(t)]
        if self._log and t - self._heard_s > LONGEST_SILENCE_S:
            return [self._give_up(t), self._tell(t)]
        if self._log and t >= self._step.end_s:
            return [self._end_step(t, self._log), self._tell(t)]
        return [self._tell(t)] if self._plan and t - self._told_s >= REPEAT_S else ()

    @property
    def _step(self) -> Step:
        return self._steps[len(self._responses)]

    def _begin(self, t: float) -> None:
        self._plan = plan = self._pacing.plan
        self._steps = schedule(plan.rates_per_min, plan.step_s, t) if plan else []
        self._responses, self._heard_s = [], t
        self._log = BeatLog(LONGEST_STEP_S) if len(self._steps) > 1 else None
        if self._log:
            self._pacing.found = None

    def _give_up(self, t: float) -> Resonance:
        reason = Reason.NO_BEATS
        found = Resonance(
            t=t, per_min=0.0, done=True, steps=[], valid=False, quality=0.0, reason=reason
        )
        self._pacing.found, self._pacing.plan = found, None
        self._begin(t)
        return found

    def _end_step(self, t: float, log: BeatLog) -> Resonance:
        step = self._step
        self._responses.append(response(step, *log.window(step.end_s)))
        done = len(self._responses) == len(self._steps)
        self._pacing.found = found = _finding(t, self._responses, done)
        if done:
            self._pacing.plan = Plan((found.per_min,)) if found.valid else None
            self._begin(step.end_s)
        return found

    def _tell(self, t: float) -> Pacer:
        self._told_s = t
        if not self._plan:
            return Pacer(t=t, mode="off")
        step = self._step
        mode, in_share = self._pacing.mode, round(self._plan.in_share, 4)
        pacer = Pacer(t=step.start_s, mode=mode, per_min=step.per_min, in_share=in_share)
        pacer.t, pacer.phase = t, pacer.phase_at(t)
        if self._log:
            pacer.step, pacer.steps = len(self._responses) + 1, len(self._steps)
            pacer.remaining_s = round(self._steps[-1].end_s - t, 1)
        return pacer


def _finding(t: float, responses: list[Response], done: bool) -> Resonance:
    per_min, reason = resonance(responses)
    reason = reason if done else Reason.IN_PROGRESS
    best = max(responses, key=lambda each: each.swing_bpm)
    return Resonance(
        t=t,
        per_min=round(per_min, 1),
        done=done,
        steps=[
            SweepStep(
                per_min=each.per_min,
                swing_bpm=round(each.swing_bpm, 2),
                coherence=round(each.coherence, 3),
                valid=each.valid,
            )
            for each in responses
        ],
        valid=not reason,
        quality=round(best.coherence, 3),
        reason=reason,
    )
