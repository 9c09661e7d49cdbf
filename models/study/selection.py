"""Jayawardana et al.'s two ways to keep few features, as steps that are fitted inside a fold."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.decomposition import PCA

from insula.dsp.arrays import Array, Indices

# More keeps more of the signal, and lets a small cohort be learnt by heart.
MOST_SELECTED = 5
KEPT_VARIANCE = 0.9
# Selection stops when a feature would explain less than this share of the groups' variance.
LEAST_GAIN = 0.02


class ForwardSelection(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Adds, one at a time, the feature that most improves a linear fit to the groups.

    scikit-learn's own selector fits a classifier for each candidate, which takes hours on a cap.
    """

    def fit(self, x: Array, y: Indices) -> Self:
        groups = np.eye(y.max() + 1)[y]
        groups, rest = groups - groups.mean(axis=0), x - x.mean(axis=0)
        self.columns_: list[int] = []
        while len(self.columns_) < MOST_SELECTED:
            sizes = (rest**2).sum(axis=0) + 1e-9
            gains = ((groups.T @ rest) ** 2).sum(axis=0) / sizes
            best = int(gains.argmax())
            if self.columns_ and gains[best] < LEAST_GAIN * (groups**2).sum():
                break
            self.columns_.append(best)
            rest = rest - np.outer(rest[:, best], rest[:, best] @ rest / sizes[best])
        return self

    def transform(self, x: Array) -> Array:
        return x[:, self.columns_]


ALL = "all features"
SELECTIONS: dict[str, Callable[[], Any]] = {
    ALL: lambda: "passthrough",
    "PCA": partial(PCA, KEPT_VARIANCE, svd_solver="full"),
    "forward selection": ForwardSelection,
}
