"""What a participant's stages share with each other, and with those who steer them."""

from collections import defaultdict, deque
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from insula.dsp.arrays import Array
from insula.dsp.body.history import History, Track
from insula.service.config import Config
from insula.service.events.decoding import Prediction
from insula.service.pipeline.context.alerts import AlertBook
from insula.service.pipeline.context.baseline import BaselineKeeper
from insula.service.pipeline.context.pacing import Pacing
from insula.service.pipeline.feedback.programme import Programme
from insula.service.signals import Kind

if TYPE_CHECKING:
    from insula.models.runtime import Model

# How many predictions back an explanation can be asked for. Each holds one example.
REMEMBERED = 32
# Enough for breathing's window, and for a stream that has run ahead of it.
SHAPES_KEPT_S = 70.0


@dataclass(frozen=True, slots=True)
class Decoded:
    model: "Model"
    example: Array
    prediction: Prediction


@dataclass
class Context:
    """It outlives a stage that is reset after a fault."""

    participant: str
    config: Config
    models: list["Model"] = field(default_factory=list)
    """Replace the list to switch models: stages notice a new list, not a changed one."""
    lapsed: frozenset[str] = frozenset()
    """The keys of the models whose recent predictions have fallen to chance."""
    flowing: set[Kind] = field(default_factory=set)
    """The kinds that are connected and not stale."""
    simulated: bool = False
    """Whether any stream is simulated."""
    alerts: AlertBook = field(default_factory=AlertBook)
    history: History = field(default_factory=History)
    beat_shapes: dict[Kind, Track] = field(
        default_factory=lambda: defaultdict(lambda: Track(3, SHAPES_KEPT_S))
    )
    """Each waveform's valid beats: their interval in ms, height and level."""
    baseline: BaselineKeeper = field(default_factory=BaselineKeeper)
    n_eeg_baselines: int = 0
    """How many times a new EEG baseline has been asked for."""
    pacing: Pacing = field(default_factory=Pacing)
    programme: Programme = field(default_factory=Programme)
    predictions: deque[Decoded] = field(default_factory=lambda: deque(maxlen=REMEMBERED))
    """The latest, oldest first."""

    def forget_body(self, t: float) -> None:
        """Drop all that was measured of heart, skin and breath. What was asked for still stands."""
        asked = self.baseline.span
        self.history, self.baseline = History(), BaselineKeeper()
        self.beat_shapes.clear()
        if asked and asked[1] > t:
            self.baseline.retake(asked)
        if self.pacing.plan and self.pacing.mode == "sweep":
            self.pacing.follow(replace(self.pacing.plan))
