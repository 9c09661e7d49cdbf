"""A study's `card.json`: the scores of a model's card, and every test that the report shows."""

from collections.abc import Sequence
from typing import Any

import msgspec

from insula.models.card import Scores
from insula.models.study.covariates import Addition, Areas
from insula.service.offline.study.cohort import Cohort

STUDY_VERSION = 1


class StudyCard(Scores, frozen=True, kw_only=True):
    format: str = "insula-study"
    version: int = STUDY_VERSION
    recipe: str
    groups: dict[str, int]
    """How many people of each were analysed."""
    groups_differ: bool
    """Whether a difference was shown, after correcting for all that the verdict rests on."""
    simulated: bool
    """Whether any recording says that it is simulated."""
    settings: dict[str, Any]
    notes: tuple[str, ...]
    covariates: Addition | None = None
    pairs: tuple[Areas, ...] = ()
    """Each two groups, if there are more than two. Untested."""

    @classmethod
    def fields_of(cls, scores: Scores, cohort: Cohort, *sentences: str) -> dict[str, Any]:
        verdict = " ".join(filter(None, sentences))
        return msgspec.structs.asdict(scores) | {"groups": cohort.groups, "verdict": verdict}


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"
