"""Whether signals tell groups apart any better than what was known without them, such as age."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from insula.dsp.arrays import Array, Indices
from insula.models.evaluation.folds import cross_validate, plan_folds
from insula.models.evaluation.groups import SIGNIFICANCE
from insula.models.evaluation.metrics import auc
from insula.models.examples import Examples
from insula.models.study.discriminant import (
    Discriminant,
    as_recipe,
    correlated,
    gap_filler,
    standard_scores,
)
from insula.models.study.statistics import permutations
from insula.models.study.table import Table

N_PERMUTATIONS = 199
# With this many people for each covariate, signals may follow it along a curve under the null.
# Fewer would spend a small cohort's degrees of freedom on the curve.
PEOPLE_FOR_A_CURVE = 10


@dataclass(frozen=True)
class Areas:
    """Areas under the ROC curve, each person predicted by a fit that had not seen them."""

    groups: tuple[str, ...]
    n_people: int
    auc_signals: float
    auc_covariates: float = np.nan
    auc_both: float = np.nan


@dataclass(frozen=True, kw_only=True)
class Addition(Areas):
    names: tuple[str, ...]
    p_value: float
    signals_add: bool


def addition(
    table: Table, names: Sequence[str], covariates: Array, discriminant: Discriminant
) -> Addition:
    """Take (n_people, n_covariates), all known, and at least two people of each group."""
    found = _areas(table, covariates, discriminant)
    # Without a gain in what is shown, there is nothing to test.
    gains = found.auc_both > max(found.auc_covariates, 0.5)
    p_value = _p_value(table, covariates, discriminant) if gains else 1.0
    return Addition(
        **vars(found), names=tuple(names), p_value=p_value, signals_add=p_value < SIGNIFICANCE
    )


def each_pair(table: Table, covariates: Array, discriminant: Discriminant) -> Iterator[Areas]:
    """Tell each two groups apart, with fits that see no other group."""
    for pair in combinations(range(len(table.groups)), 2):
        rows = np.isin(table.y, pair)
        yield _areas(table.of_people(rows), covariates[rows], discriminant)


def _areas(table: Table, covariates: Array, discriminant: Discriminant) -> Areas:
    x, count = table.medians, covariates.shape[1]
    models = [(discriminant, x)]
    if count:
        both = partial(_chained, count=count, discriminant=discriminant)
        models += [(correlated, covariates), (both, np.hstack([covariates, x]))]
    areas = (_held_out_auc(fit, table.examples(rows), leave_one_out=True) for fit, rows in models)
    return Areas(table.groups, len(x), *(round(area, 4) for area in areas))


def _chained(
    x: Array, y: Indices, count: int, discriminant: Discriminant
) -> Callable[[Array], Array]:
    """Add the evidence of the first `count` columns to that of what they leave of the others.

    One fit to all of the columns would lose a few covariates among hundreds of features.
    """
    standard = standard_scores(x[:, :count])
    design = np.hstack([standard(x[:, :count]), np.eye(y.max() + 1)[y]])
    fill = gap_filler(x[:, count:])
    slopes = np.linalg.lstsq(design, fill(x[:, count:]), rcond=None)[0][:count]

    def rest(new: Array) -> Array:
        return np.asarray(new[:, count:] - standard(new[:, :count]) @ slopes)

    of_covariates, of_signals = correlated(x[:, :count], y), discriminant(rest(x), y)
    return lambda new: of_covariates(new[:, :count]) + of_signals(rest(new))


def _p_value(table: Table, covariates: Array, discriminant: Discriminant) -> float:
    """Permute what the covariates leave of the signals (Freedman and Lane 1983), and fit again.

    Permuting groups would also cut their tie to the covariates, and so test something else. It
    stops as soon as significance is out of reach.
    """
    both = partial(_chained, count=covariates.shape[1], discriminant=discriminant)
    explained = _explained(table.medians, covariates)
    residuals, examples = table.medians - explained, table.examples(table.medians)
    areas = (
        _held_out_auc(both, replace(examples, x=np.hstack([covariates, explained + residuals[o]])))
        for o in permutations(np.arange(len(covariates)), N_PERMUTATIONS)
    )
    observed, reached, tried = next(areas), 1, 1
    for area in areas:
        reached, tried = reached + (area >= observed - 1e-9), tried + 1
        if reached >= SIGNIFICANCE * (N_PERMUTATIONS + 1):
            break
    return float(f"{reached / tried:.3g}")


def _explained(x: Array, covariates: Array) -> Array:
    spread = covariates.std(axis=0)
    standard = (covariates - covariates.mean(axis=0)) / np.where(spread > 0, spread, 1)
    degree = 2 if len(x) >= PEOPLE_FOR_A_CURVE * covariates.shape[1] else 1
    design = np.hstack([standard**power for power in range(degree + 1)])
    return np.asarray(design @ np.linalg.lstsq(design, gap_filler(x)(x), rcond=None)[0])


def _held_out_auc(fit: Discriminant, examples: Examples, leave_one_out: bool = False) -> float:
    folds = plan_folds(examples, leave_one_out=leave_one_out)
    assert folds, "every group has at least two people"
    return auc(examples.y, cross_validate(as_recipe(fit), examples, folds))
