"""When in a trial a person's decoder finds its evidence."""

from dataclasses import replace

import numpy as np

from insula.dsp.arrays import Array
from insula.models.evaluation.folds import Folds
from insula.models.examples import Examples
from insula.models.explain.occlusion import Batch, occlude
from insula.models.explain.parts import N_WINDOWS, windows
from insula.models.recipe import Recipe


def window_shares(recipe: Recipe, examples: Examples, folds: Folds | None) -> Array:
    """Return each window's share of the evidence in held-out trials; NaN if none holds any.

    Shares, unlike log-odds, do not grow with a decoder's accuracy, which is compared apart.
    """
    if folds is None:
        return np.full(N_WINDOWS, np.nan)
    evidence = np.zeros(N_WINDOWS)
    for held_out in folds:
        training = folds.training(held_out)
        if len(np.unique(examples.y[training])) == len(examples.classes):
            lost = _lost(recipe, examples[training], examples[held_out])
            evidence += examples.weights[held_out] @ lost
    evidence = np.maximum(evidence, 0)
    return evidence / evidence.sum() if evidence.any() else np.full(N_WINDOWS, np.nan)


def _lost(recipe: Recipe, train: Examples, test: Examples) -> Array:
    classifier = recipe.fit(recipe.prepared(train))

    def predict(x: Batch) -> Array:
        return classifier.predict(recipe.prepared(replace(test, x=x)).x)

    return occlude(predict, test.x, test.y, windows(test.x.shape[1]), fill=train.x.mean(axis=0))
