"""Correia's (2021, 4.10) classifiers of two kinds of event, tuned on the training events alone."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist
from sklearn import config_context
from sklearn.svm import SVC

from insula.dsp.arrays import Array, Indices, Mask
from insula.models.examples import Examples
from insula.models.recipe import Formula
from insula.models.recipes import _classic
from insula.models.study.discriminant import standard_scores

# Each further value costs three fits for every value of the other, in every fold and permutation.
# The first of each is used where there are too few events to choose with.
COSTS = (1.0, 0.1, 10.0)
# The Gaussian's sigma, as a share of the root mean square distance between training events.
WIDTHS = (1.0, 0.3, 3.0)
INNER_FOLDS = 3
N_NEIGHBOURS = 5

Kernel = Callable[[Array, Array], Array]


def fit_svm(examples: Examples, radial: bool = True) -> Formula:
    standard = standard_scores(np.asarray(examples.x, np.float64))
    rows = standard(np.asarray(examples.x, np.float64))
    cost, width = tune(rows, examples.y, _inner_folds(examples), radial)
    kernel = _kernel(rows, width)
    margin = _machine(kernel(rows, rows), examples.y, cost)
    return Formula(
        lambda x: special.expit(np.outer(margin(kernel(standard(x), rows)), [-2, 2])),
    )


def tune(rows: Array, y: Indices, fold: Indices, radial: bool = True) -> tuple[float, float | None]:
    """Return the cost and the width with the least loss on inner folds. Linear has no width."""
    widths: tuple[float | None, ...] = WIDTHS if radial else (None,)
    grams = {width: _kernel(rows, width)(rows, rows) for width in widths}
    splits = [fold == each for each in np.unique(fold) if len(np.unique(y[fold != each])) == 2]
    weights = 1 / np.bincount(y)[y]

    def loss(gram: Array, cost: float, held_out: Mask) -> float:
        margin = _machine(gram[~held_out][:, ~held_out], y[~held_out], cost)
        right = margin(gram[held_out][:, ~held_out]) * (2 * y[held_out] - 1)
        return float(weights[held_out] @ np.logaddexp(0, -2 * right))

    return min(
        product(COSTS, widths),
        key=lambda pair: sum(loss(grams[pair[1]], pair[0], held_out) for held_out in splits),
    )


def _inner_folds(examples: Examples) -> Indices:
    """Keep people or runs whole, as the outer folds do. Otherwise deal each class out in turn."""
    for ids in (examples.person, examples.run):
        units, number = np.unique(ids, return_inverse=True)
        if len(units) >= INNER_FOLDS:
            return number % INNER_FOLDS
    return np.argsort(np.argsort(examples.y, kind="stable")) % INNER_FOLDS


def _kernel(rows: Array, width: float | None) -> Kernel:
    spread = max(2 * float(rows.var(axis=0).sum()), 1e-9)
    if width is None:
        return lambda a, b: a @ b.T / spread
    return lambda a, b: np.exp(cdist(a, b, "sqeuclidean") / (-2 * width**2 * spread))


def _machine(gram: Array, y: Indices, cost: float) -> Callable[[Array], Array]:
    # A permutation test fits thousands of these, and the checks cost more than the fit.
    with config_context(assume_finite=True, skip_parameter_validation=True):
        fitted = SVC(C=cost, kernel="precomputed").fit(gram, y, len(y) / (2 * np.bincount(y)[y]))
    return lambda new: new[:, fitted.support_] @ fitted.dual_coef_[0] + fitted.intercept_[0]


def _fit_plain(examples: Examples, fit: Callable[[Array, Indices], _classic.Function]) -> Formula:
    standard = standard_scores(np.asarray(examples.x, np.float64))
    scores = fit(standard(np.asarray(examples.x, np.float64)), examples.y)
    return Formula(lambda x: special.softmax(scores(standard(x)), axis=1))


TESTED = "Gaussian SVM"
CLASSIFIERS: dict[str, Callable[[Examples], Formula]] = {
    TESTED: fit_svm,
    "Linear SVM": partial(fit_svm, radial=False),
    "Nearest neighbours": partial(
        _fit_plain, fit=partial(_classic.nearest_neighbours, k=N_NEIGHBOURS)
    ),
    "Minimum distance": partial(_fit_plain, fit=_classic.minimum_distance),
}
