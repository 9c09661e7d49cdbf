import numpy as np
import pytest

from insula.models.card import Scores
from insula.models.study.statistics import Difference
from insula.models.study.table import Feature, Table
from insula.service.limits import MAX_STUDY_GROUPS
from insula.service.offline.reporting import names
from insula.service.offline.study.comparison import headline
from insula.service.offline.study.pages import parts


@pytest.mark.parametrize(
    ("p_value", "corrected", "signals_add", "differ", "words"),
    [
        (0.2, [0.002] * 8 + [0.5], False, True, "The groups differ in 8 of 9 features"),
        (0.2, [0.03, 0.5], False, False, "There is weak evidence of a difference in 1 of 2"),
        (0.2, [0.5], False, False, "No difference between groups was shown"),
        (0.2, [0.5], True, False, "Alone, the signals were not shown"),
        (0.01, [0.5], False, True, "No feature differs alone"),
    ],
)
def test_the_headline_agrees_with_the_stars(p_value, corrected, signals_add, differ, words):
    table = Table((Feature("s", "f"),), [np.zeros((1, 1))] * 12, ("a", "b"), np.arange(12) % 2)
    scores = Scores(
        classes=table.groups,
        validated=p_value < 0.05,
        balanced_accuracy=0.7,
        chance=0.5,
        p_value=p_value,
    )
    differences = [Difference("f", (0, 1), 1, (1, 10), p, p) for p in corrected]
    found, verdict = headline(scores, table, differences, signals_add)
    assert found == differ and words in verdict


@pytest.mark.parametrize(
    "groups",
    [
        ["children with autism, younger", "children with autism, older"],
        ["自閉症群", "対照群"],
        ["توحد", "ضابطة", "plain"],
        ["(2)", "対照群"],
    ],
)
def test_names_that_a_chart_cannot_draw_are_numbered_and_given_in_a_key(groups):
    labels, key = names.labels(groups), names.key(groups)
    assert len(set(labels)) == len(groups)
    for number, (label, group) in enumerate(zip(labels, groups, strict=True), 1):
        assert label.startswith(f"({number})") and len(label) <= names.MOST_CHARS
        assert label.rstrip("\N{HORIZONTAL ELLIPSIS}").isascii()
        assert f"({number}) \N{FIRST STRONG ISOLATE}{group}" in key


def test_long_names_are_drawn_by_the_words_in_which_they_differ():
    assert names.labels(["with autism, younger", "with autism, older"]) == [
        "(1) younger",
        "(2) older",
    ]


def test_names_that_fit_are_drawn_as_they_are_and_each_group_has_a_colour():
    groups = ["hypertension", "контроль", "Größe"]
    assert (names.labels(groups), names.key(groups)) == (groups, "")
    assert len(set(map(parts.colour, range(MAX_STUDY_GROUPS)))) == MAX_STUDY_GROUPS
