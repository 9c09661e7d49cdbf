"""The one test of whether groups can be told apart.

Each recipe fixes its classifier beforehand, and that weighs the features inside each fold, so its
score is not the best of many. Both are quick enough to fit again for every permutation, which
forests are not.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from insula.dsp.arrays import Array, Indices
from insula.models.card import Inputs, Scores
from insula.models.evaluation import evaluate
from insula.models.evaluation.progress import Progress
from insula.models.examples import Examples
from insula.models.recipe import Formula, Recipe
from insula.models.recipes._classic import standardiser
from insula.models.study.table import Table

# Added to each variance within groups, as a share of the whole. More trusts small cohorts less.
VARIANCE_FLOOR = 0.1

# Takes rows, in which NaN is unknown, and their groups. Returns a map from rows to logits.
Discriminant = Callable[[Array, Indices], Callable[[Array], Array]]


def diagonal(x: Array, y: Indices) -> Callable[[Array], Array]:
    """For many features and few people: each feature counts as much as it separates, alone."""
    standard, centres, residuals = _centred(x, y)
    within = residuals.var(axis=0) + VARIANCE_FLOOR
    separation = centres.var(axis=0) / within
    weights = separation / (within * (separation.sum() + 1e-12))
    return lambda new: -((standard(new)[:, None] - centres) ** 2) @ weights / 2


def correlated(x: Array, y: Indices) -> Callable[[Array], Array]:
    """For a few features that move together, where groups differ in how they combine."""
    standard, centres, residuals = _centred(x, y)
    within = residuals.T @ residuals / len(x) + VARIANCE_FLOOR * np.eye(x.shape[1])
    weights = np.linalg.solve(within, centres.T)
    return lambda new: standard(new) @ weights - (centres * weights.T).sum(axis=1) / 2


def tell_apart(
    table: Table, progress: Progress | None = None, discriminant: Discriminant = diagonal
) -> Scores:
    """Leave each person out in turn, and permute the groups among people."""
    recipe, examples = as_recipe(discriminant), table.examples(table.medians)
    return evaluate(recipe, examples, leave_one_out=True, progress=progress).scores


def as_recipe(discriminant: Discriminant) -> Recipe:
    def fit(examples: Examples) -> Formula:
        logits = discriminant(np.asarray(examples.x, np.float64), examples.y)
        return Formula(lambda x: special.softmax(logits(x), axis=1))

    return Recipe(name="discriminant", inputs=Inputs(kind="features"), fit=fit)


def gap_filler(x: Array) -> Callable[[Array], Array]:
    """Return a function that puts the means of these rows in place of what is unknown."""
    known = np.isfinite(x)
    typical = np.where(known, x, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return lambda new: np.where(np.isfinite(new), new, typical)


def standard_scores(x: Array) -> Callable[[Array], Array]:
    """Return a function that fills the gaps in rows, and scales them as these are spread."""
    fill = gap_filler(x)
    standardise = standardiser(fill(x))
    return lambda new: np.asarray(standardise(fill(new)))


def _centred(x: Array, y: Indices) -> tuple[Callable[[Array], Array], Array, Array]:
    """Return the map to standard scores, each group's mean, and each row less its group's."""
    standard = standard_scores(x)
    rows = standard(x)
    centres = np.array([rows[y == label].mean(axis=0) for label in range(y.max() + 1)])
    return standard, centres, rows - centres[y]
