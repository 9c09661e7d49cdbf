"""A visit's practice in figures: the person's, beside the decoder's on the same new trials."""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import fmean, median

import msgspec

from insula.service.features.calibration.task import EXPRESSIONS
from insula.service.features.practice.rounds import Round

_Z_95 = 1.96


class Share(msgspec.Struct, frozen=True):
    right: int
    of: int
    interval: tuple[float, float]
    """95%, by Wilson's method."""

    @classmethod
    def counting(cls, hits: Sequence[bool]) -> "Share":
        right, n, z2 = sum(hits), len(hits), _Z_95**2
        if not n:
            return cls(0, 0, (0.0, 1.0))
        centre = (right + z2 / 2) / (n + z2)
        half = _Z_95 * math.sqrt(right * (n - right) / n + z2 / 4) / (n + z2)
        return cls(right, n, (round(max(centre - half, 0.0), 3), round(min(centre + half, 1.0), 3)))


class VisitFigures(msgspec.Struct, frozen=True, kw_only=True):
    started_at: str
    simulated: bool
    person: Share
    """First answers."""
    level: float
    """The mean. The levels hold accuracy steady, so this is where learning shows."""
    answer_s: float
    """The median of all first answers."""
    confusion: list[list[int]]
    """A row for each face shown and a column for each answer, in the order of the labels."""
    decoder: Share
    chance: float
    """The decoder's; 0 if it read no trial."""
    second_looks: Share
    points: int


def figures_of(visit: Sequence[Round]) -> VisitFigures:
    answers = [answer for each in visit for answer in each.answers]
    read = [each for each in answers if each.decoded]
    pairs = Counter((each.label, each.answer) for each in answers)
    return VisitFigures(
        started_at=visit[0].started_at,
        simulated=any(each.simulated for each in visit),
        person=Share.counting([each.is_right for each in answers]),
        level=round(fmean(each.level for each in answers), 1),
        answer_s=round(median(each.answer_s for each in answers), 2),
        confusion=[[pairs[shown, said] for said in EXPRESSIONS] for shown in EXPRESSIONS],
        decoder=Share.counting([each.decoded == each.label for each in read]),
        chance=round(fmean([each.chance for each in read] or [0.0]), 3),
        second_looks=Share.counting(
            [each.second_answer == each.label for each in answers if each.second_answer]
        ),
        points=sum(each.points for each in answers),
    )
