"""What a participant is doing, which the routes set and the stages share."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from insula.dsp.arrays import Array
from insula.dsp.eeg.cleaner import Cleaner
from insula.dsp.errors import InputError
from insula.service.pipeline.feedback.run import Run, Turn


class Hop(NamedTuple):
    """A quarter of a second of raw EEG, and what the EEG stage knows of it."""

    t: float
    samples: Array
    faults: Sequence[str]
    cleaner: Cleaner


@dataclass
class Programme:
    """The stage does as it says, and clears what is over."""

    run: Run | None = None
    open_turns: list[Turn] = field(default_factory=list)
    """The blocks whose end has not been sent, those of markers among them."""
    hops: deque[Hop] | None = None
    """Where the EEG stage leaves its hops, while they are wanted."""

    def start(self, run: Run) -> None:
        if self.run:
            raise InputError(f"{self.run.protocol.name!r} is still running: stop it first")
        self.run = run
        self.open_turns += run.turns
        self.hops = deque(maxlen=16) if any(plan.is_eeg for plan in run.rewards) else None

    def shift(self, by_s: float) -> None:
        """Move every block, because the participant's clock has moved."""
        if self.run:
            self.run.present_s += by_s
        for turn in {*self.open_turns, *(self.run.turns if self.run else ())}:
            turn.spans = [(start_s + by_s, end_s + by_s) for start_s, end_s in turn.spans]
