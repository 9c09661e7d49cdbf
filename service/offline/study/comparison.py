"""Compares groups on a table of features: what the recipes without trials share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from insula.dsp.arrays import Array
from insula.models.card import Scores
from insula.models.evaluation.groups import SIGNIFICANCE, Grouping
from insula.models.study.classifiers import classifier_accuracy
from insula.models.study.discriminant import Discriminant, diagonal, tell_apart
from insula.models.study.regression import Regression, regress
from insula.models.study.statistics import FEWEST_PAIRS, Difference, feature_differences, holm
from insula.models.study.table import Table
from insula.service.offline.study.card import StudyCard, p_text
from insula.service.offline.study.covariates import beside_covariates
from insula.service.offline.study.origin import Origin
from insula.service.offline.study.windows import Tabled
from insula.service.offline.study.workers import Workers

FUSED = "fused"
N_FEATURES_LISTED = 12
# A feature decides the verdict alone under this corrected p. It is a second chance beside the
# classifier's, so it adds up to this much to the 5% of false findings.
DECISIVE = 0.01

# Gives one classifier's balanced accuracy on one signal, under the names of both.
Trials = Mapping[tuple[str, str], Callable[[], float]]


@dataclass(frozen=True)
class Accuracy:
    classifier: str
    signal: str
    balanced_accuracy: float


@dataclass(frozen=True)
class Selected:
    classifier: str
    selection: str
    balanced_accuracy: float


class ComparisonCard(StudyCard, frozen=True, kw_only=True):
    n_features: int
    n_features_differing: int = 0
    """After correction for all of them."""
    features: tuple[Difference, ...]
    """Those that differ most."""
    classifiers: tuple[Accuracy, ...]
    """Untested: the verdict rests on none of them."""
    selections: tuple[Selected, ...] = ()
    """With all signals fused. Untested as well."""
    regressions: tuple[Regression, ...]


@dataclass(frozen=True)
class Comparison:
    card: ComparisonCard
    table: Table
    predictions: dict[str, tuple[Array, Array]]
    """For each score, its true values and those predicted."""


def each_signal(table: Table, classifiers: Sequence[str]) -> Trials:
    """Try each classifier on each signal alone, and on all of them fused."""
    tables = {signal: table.of_signal(signal) for signal in table.signals}
    tables |= {FUSED: table} if len(tables) > 1 else {}
    return {
        (name, signal): partial(classifier_accuracy, each, name)
        for name in classifiers
        for signal, each in tables.items()
    }


def compare(
    tabled: Tabled,
    trials: Trials,
    workers: Workers,
    origin: Origin,
    notes: Sequence[str] = (),
    discriminant: Discriminant = diagonal,
    **fields: Any,
) -> Comparison:
    """`fields` are those of the card that only the recipe knows."""
    table = tabled.table
    with workers.bar("Permuting people") as progress:
        scores = tell_apart(table, progress, discriminant)
        beside = beside_covariates(tabled.cohort, table, discriminant)
    differences = feature_differences(table)
    adds = bool(beside.addition and beside.addition.signals_add)
    groups_differ, verdict = headline(scores, table, differences, adds)
    accuracies = workers.run("Comparing classifiers", list(trials.values()))
    known = {name: np.isfinite(values) for name, values in tabled.cohort.scores.items()}
    targets = {name: values[known[name]] for name, values in tabled.cohort.scores.items()}
    fit = {name: y for name, y in targets.items() if len(y) >= FEWEST_PAIRS and np.ptp(y) > 0}
    calls = [partial(regress, name, table.medians[known[name]], y) for name, y in fit.items()]
    regressions = workers.run("Predicting scores", calls)
    card = ComparisonCard(
        **StudyCard.fields_of(scores, tabled.cohort, verdict, beside.sentence),
        covariates=beside.addition,
        pairs=beside.pairs,
        groups_differ=groups_differ,
        simulated=origin.simulated,
        notes=(
            *origin.notes,
            *tabled.notes,
            *notes,
            *beside.notes,
            *_unfit_scores(targets.keys() - fit.keys()),
        ),
        n_features=len(table.features),
        n_features_differing=sum(each.p_corrected < SIGNIFICANCE for each in differences),
        features=tuple(differences[:N_FEATURES_LISTED]),
        classifiers=tuple(Accuracy(*k, value) for k, value in zip(trials, accuracies, strict=True)),
        regressions=tuple(holm([regression for regression, _ in regressions])),
        **fields,
    )
    return Comparison(card, table, {r.score: (fit[r.score], guess) for r, guess in regressions})


def _unfit_scores(names: set[str]) -> Iterator[str]:
    if names:
        yield (
            f"No regression on {', '.join(sorted(names))}: "
            f"a score must vary, and be known for {FEWEST_PAIRS} people."
        )


def headline(
    scores: Scores, table: Table, differences: Sequence[Difference], signals_add: bool = False
) -> tuple[bool, str]:
    """Return whether the groups differ, and words that agree with every test in the report.

    The interval is left out: in a small cohort, scores vary more than it allows for.
    """
    figure = (
        f"balanced accuracy {scores.balanced_accuracy:.2f} where chance is {scores.chance:.2f}, "
        f"leaving out each of {len(table.y)} people in turn"
    )
    if not Grouping.of(table.examples(table.medians)).testable:
        return False, f"Too few people to test: {figure}. Record at least four in each group."
    figure += f", {p_text(scores.p_value)}."
    starred = [each.p_corrected for each in differences if each.p_corrected < SIGNIFICANCE]
    if scores.validated:
        alone = "" if starred else " No feature differs alone, after correction."
        return True, f"The groups differ: {figure}{alone}"
    if not starred:
        finding = "Alone, the signals were not shown to tell the groups apart"
        return (
            False,
            f"{finding if signals_add else 'No difference between groups was shown'}: {figure}",
        )
    decisive = min(starred) < DECISIVE
    finding = "The groups differ" if decisive else "There is weak evidence of a difference"
    return decisive, (
        f"{finding} in {len(starred)} of {len(differences)} features (least corrected "
        f"{p_text(min(starred))}), but people were not shown to be told apart: {figure}"
    )
