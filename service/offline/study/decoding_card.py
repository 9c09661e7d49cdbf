"""The card of `decoding`. Its scores are the mean decoder's, and its classes are the stimuli."""

from dataclasses import dataclass

from insula.models.study.associations import Correlation, Term
from insula.models.study.erps import ClusterTest
from insula.models.study.statistics import Difference
from insula.service.offline.study.card import StudyCard


@dataclass(frozen=True)
class PersonResult:
    participant: str
    group: str
    n_trials: int
    balanced_accuracy: float
    auc: float
    p_value: float
    validated: bool
    n_answers: int
    answer_accuracy: float
    notes: tuple[str, ...]
    """Which trials and labels were left out."""


class DecodingCard(StudyCard, frozen=True, kw_only=True):
    people: tuple[PersonResult, ...]
    differences: tuple[Difference, ...]
    """Between groups. These and the next two are one family, on which `groups_differ` rests."""
    group_by_window: Difference | None = None
    """Whether groups spread their relevance differently over the windows."""
    erp_groups: ClusterTest | None
    erp_classes: ClusterTest | None
    decoder_against_answers: tuple[Difference, ...]
    """Within each group. The means are the decoders', then the people's own."""
    correlations: tuple[Correlation, ...]
    linear_models: tuple[Term, ...]
