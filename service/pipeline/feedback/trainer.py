"""Gives a run's `feedback` events, and counts them towards their blocks."""

from collections.abc import Iterator

from insula.dsp.body.history import LATE_S
from insula.service.events.base import Event
from insula.service.events.feedback import Feedback
from insula.service.pipeline.context import Context
from insula.service.pipeline.feedback import measures
from insula.service.pipeline.feedback.reward import Reward, Sample
from insula.service.pipeline.feedback.run import Run, Turn
from insula.service.pipeline.stage import LONGEST_LEAD_S

# When a measure has had no value for this long, an invalid reading says why, each second.
SILENT_S = 2.0


class Trainer:
    def __init__(self, run: Run, context: Context) -> None:
        self._run, self._context = run, context
        bands_hz = run.protocol.bands_hz
        self._eeg = {p: measures.EegMeasure(p, bands_hz) for p in run.rewards if p.is_eeg}
        self._sampled_s = dict.fromkeys(run.rewards, run.start_s - SILENT_S)
        self._ticked_s = run.start_s
        self._unheard_s = run.start_s - SILENT_S

    def hear(self, event: Event) -> Iterator[Feedback]:
        for plan, reward in self._run.rewards.items():
            if sample := measures.from_reading(plan.measure, event):
                yield from self._take(reward, sample)
        hops = self._context.programme.hops
        while hops and hops[0].t <= event.t:
            hop = hops.popleft()
            for plan, measure in self._eeg.items():
                yield from self._take(self._run.rewards[plan], measure.from_hop(hop))

    def tick(self, t: float) -> Iterator[Feedback]:
        """Take a moment that the signals have reached; with none flowing, the present."""
        if abs(t - self._ticked_s) < 0.75:
            return
        self._ticked_s, context = t, self._context
        for plan, reward in self._run.rewards.items():
            is_flowing = not context.flowing.isdisjoint(measures.kinds_for(plan))
            if is_flowing and plan.measure in measures.BEAT_WINDOWS_S:
                yield from self._take(reward, measures.from_beats(plan.measure, context, t))
            elif t - self._sampled_s[plan] > SILENT_S and (turn := self._turn_at(t)):
                yield from self._give(
                    turn, reward, Sample(t, reason=measures.why_none(plan, context))
                )

    def _turn_at(self, t: float) -> Turn | None:
        return next((turn for turn in self._run.turns if turn.holds(t)), None)

    def _take(self, reward: Reward, sample: Sample) -> Iterator[Feedback]:
        self._sampled_s[reward.plan] = sample.t
        if turn := self._turn_at(sample.t):
            yield from self._give(turn, reward, sample)
            reward.observe(sample)

    def _give(self, turn: Turn, reward: Reward, sample: Sample) -> Iterator[Feedback]:
        # A block's first second still belongs to the one before, whose last beats are coming in.
        is_early = turn.number > 1 and sample.t <= turn.start_s + LATE_S + 1e-6
        if turn.plan.feedback != reward.plan or is_early:
            return
        # When signal returns, stages catch up on the seconds of the gap, which have been told.
        if -2 * LONGEST_LEAD_S < sample.t - self._unheard_s < reward.step_s / 2:
            return
        if self._context.flowing.isdisjoint(measures.kinds_for(reward.plan)):
            self._unheard_s = sample.t
        threshold = reward.threshold
        level, reason, held = reward.judge(sample)
        if self._run.sham and not reason:
            level, held = self._run.sham.next_level(reward.step_s), ""
        in_zone = level >= 0.5
        if not reason:
            turn.values.append(sample.value)
            turn.valid_s += reward.step_s
            turn.in_zone_s += reward.step_s * in_zone
        yield Feedback(
            t=sample.t,
            measure=reward.plan.measure,
            value=_significant(sample.value),
            threshold=_significant(threshold),
            level=round(level if in_zone else min(level, 0.499), 3),
            in_zone=in_zone,
            points=self._run.points,
            direction=reward.plan.direction,
            success=reward.success if reward.fixed is None else 0.0,
            held=held,
            valid=not reason,
            quality=0.0 if reason else round(sample.quality, 3),
            reason=reason,
        )


def _significant(value: float) -> float:
    return float(f"{value:.6g}")
