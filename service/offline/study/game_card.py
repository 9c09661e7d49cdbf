"""The card of `game-events`. Its scores are those of telling losses from wins."""

from dataclasses import dataclass

from insula.models.card import Scores
from insula.service.offline.study.card import StudyCard
from insula.service.offline.study.contrasts import Contrast


@dataclass(frozen=True)
class EventAccuracy:
    problem: str
    classifier: str
    balanced_accuracy: float
    within_people: float
    """The mean over people, each with a classifier of their own; NaN for one person."""


class GameCard(StudyCard, frozen=True, kw_only=True):
    n_features: int
    events: dict[str, int]
    """How many epochs of each kind were used."""
    rewards: Scores | None
    """Of telling the rewards of wins apart; None unless both were won."""
    contrasts: tuple[Contrast, ...]
    classifiers: tuple[EventAccuracy, ...]
    """Untested."""
