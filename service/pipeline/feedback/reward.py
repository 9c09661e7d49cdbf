"""Turns a measure's values into a level, by thresholds that follow the person or are fixed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from insula.dsp.eeg.monitor import WINDOWS_PER_S
from insula.dsp.errors import InputError
from insula.dsp.feedback.threshold import Threshold
from insula.dsp.reasons import Reason
from insula.service.config.protocols.format import DEFAULT_SUCCESS, FeedbackPlan

# The smallest change that counts as a large one, so that a very steady value does not make the
# level leap. Measures that are not here grow by proportion, and are judged by their logarithm.
LEAST_SPREADS = {"bpm": 2.0, "arousal": 0.05, "coherence": 0.05}
LEAST_LOG_SPREAD = 0.03
# A band that is held down withholds the reward for about this share of the time.
HELD_SHARE = 0.1
# One nudge: of the share of success, or of a fixed threshold in interquartile ranges.
NUDGE_SUCCESS, NUDGE_SPREADS = 0.05, 0.25
SUCCESS_LIMITS = (0.05, 0.95)


class Sample(NamedTuple):
    """A measure at one moment, with the power of each band that is held down."""

    t: float
    value: float = 0.0
    quality: float = 0.0
    reason: str = ""
    held_uv2: Sequence[float] = ()


class Verdict(NamedTuple):
    level: float = 0.0
    reason: str = ""
    held: str = ""


class Reward:
    """Blocks with the same feedback share one, which also hears the blocks between them."""

    def __init__(self, plan: FeedbackPlan) -> None:
        self.plan = plan
        self.step_s = 1 / WINDOWS_PER_S if plan.is_eeg else 1.0
        self.success = plan.success or DEFAULT_SUCCESS
        self.fixed = plan.threshold
        self._sign = 1 if plan.direction == "up" else -1
        self._is_log = plan.measure not in LEAST_SPREADS
        self._least_spread = LEAST_SPREADS.get(plan.measure, LEAST_LOG_SPREAD)
        self._main = Threshold(1 / self.step_s, self._least_spread)
        self._held = [Threshold(1 / self.step_s, LEAST_LOG_SPREAD) for _ in plan.hold_down]

    @property
    def threshold(self) -> float:
        """In the measure's own unit; 0 until it is known."""
        if self.fixed is not None:
            return self.fixed
        return self._value_of(self._bar()) if self._main.recent.is_known else 0.0

    def begin_block(self) -> None:
        self._main.forgive()

    def observe(self, sample: Sample) -> None:
        """Learn what is usual. An invalid sample teaches nothing."""
        if not sample.reason:
            self._main.recent.add(self._score(sample.value))
            for threshold, power_uv2 in zip(self._held, sample.held_uv2, strict=True):
                threshold.recent.add(-_log(power_uv2))

    def judge(self, sample: Sample) -> Verdict:
        """Judge a sample by those before it. The zone is a level of 0.5 or more."""
        if sample.reason:
            return Verdict(reason=sample.reason)
        if not self._main.recent.is_known and (self.fixed is None or self._held):
            return Verdict(reason=Reason.WARMING_UP)
        verdict = Verdict(self._main.level(self._score(sample.value), self._bar()))
        for band, held, uv2 in zip(self.plan.hold_down, self._held, sample.held_uv2, strict=True):
            level = held.level(-_log(uv2), held.for_success(1 - HELD_SHARE))
            if level < 0.5:
                verdict = Verdict(min(level, verdict.level), held=band)
        if self.fixed is None:
            self._main.settle(self.success, verdict.level >= 0.5)
        return verdict

    def fix(self, threshold: float | None = None) -> None:
        """Hold the threshold at a value, or where it is now."""
        if not (threshold := threshold or self.threshold):
            raise InputError("the threshold is not known yet: wait for valid signal, or give one")
        self.fixed = threshold

    def follow(self, success: float | None = None) -> None:
        self.fixed, self.success = None, success or self.success
        self._main.forgive()

    def nudge(self, easier: bool) -> None:
        towards = 1 if easier else -1
        if self.fixed is None:
            success = round(self.success + towards * NUDGE_SUCCESS, 2)
            self.success = min(max(success, SUCCESS_LIMITS[0]), SUCCESS_LIMITS[1])
        else:
            step = NUDGE_SPREADS * max(self._main.recent.spread, self._least_spread)
            self.fixed = self._value_of(self._bar() - towards * step)

    def _bar(self) -> float:
        """The threshold as a score. It makes up for what the held bands withhold."""
        if self.fixed is not None:
            return self._score(self.fixed)
        return self._main.for_success(self.success / (1 - HELD_SHARE) ** len(self._held))

    def _score(self, value: float) -> float:
        return self._sign * (_log(value) if self._is_log else value)

    def _value_of(self, score: float) -> float:
        return math.exp(self._sign * score) if self._is_log else self._sign * score


@dataclass
class Sham:
    """Another recording's levels, which stand in for the person's own. They repeat at the end."""

    levels: Sequence[float]
    """One for each quarter of a second of valid feedback."""
    _played: int = 0

    def next_level(self, step_s: float) -> float:
        level = self.levels[self._played % len(self.levels)]
        self._played += round(step_s * WINDOWS_PER_S)
        return level


def _log(value: float) -> float:
    return math.log(max(value, 1e-9))
