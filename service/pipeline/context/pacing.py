"""What a participant's breathing pacer is to do."""

from dataclasses import dataclass

from insula.dsp.heart.resonance import STEP_S
from insula.service.events.heart import Resonance


@dataclass(frozen=True, eq=False)
class Plan:
    """One rate is held for good; several make a sweep."""

    rates_per_min: tuple[float, ...]
    step_s: float = STEP_S
    in_share: float = 0.5
    """How much of each breath is the breath in."""


@dataclass
class Pacing:
    """The stage does as `plan` says; None is off."""

    plan: Plan | None = None
    found: Resonance | None = None
    """The newest word from a sweep."""

    @property
    def mode(self) -> str:
        if self.plan is None:
            return "off"
        return "sweep" if len(self.plan.rates_per_min) > 1 else "fixed"

    @property
    def per_min(self) -> float:
        if self.plan is None:
            return 0.0
        n_done = len(self.found.steps) if self.found and self.mode == "sweep" else 0
        return self.plan.rates_per_min[n_done]

    def follow(self, plan: Plan | None) -> None:
        self.plan = plan
        if self.mode == "sweep":
            self.found = None
