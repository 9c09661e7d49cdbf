"""Remove and retrain (Hooker et al. 2019): does accuracy fall without what a method points at?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import stats

from insula.dsp.arrays import Array, Mask
from insula.dsp.errors import InputError
from insula.models.evaluation.folds import Folds, fit_predict, plan_folds
from insula.models.evaluation.progress import Progress, Steps
from insula.models.examples import Examples
from insula.models.explain import parts
from insula.models.explain.checkpoint import Checkpoint
from insula.models.explain.methods import Predictor, class_maps
from insula.models.recipe import Formula, Recipe

SHARES = (0.1, 0.2, 0.5, 0.7, 0.9)
# The slices of Mayor Torres et al. are 47 samples of one channel, at 500 Hz.
SLICE_S = 47 / 500
RANDOM = "random"


class Removal(NamedTuple):
    """An order in which to remove values: a method's or a random one, singly or by the slice."""

    method: str
    sliced: bool = False


@dataclass(frozen=True)
class Curve:
    removal: Removal
    accuracy: Array
    """Balanced, on held-out trials, with each of `SHARES` removed."""
    gain: float
    """How far that lies below removal at random of the same kind, on average."""
    margin: float
    """Half of the 95% interval of `gain`, from how much the folds differ."""


@dataclass(frozen=True)
class Roar:
    intact: float
    """The balanced accuracy with nothing removed."""
    curves: list[Curve]
    """The lowest, which is the best, first."""
    folds: Folds


def remove_and_retrain(
    recipe: Recipe,
    examples: Examples,
    methods: Sequence[str],
    checkpoint: Checkpoint,
    progress: Progress | None = None,
) -> Roar:
    """Do the fits that `checkpoint` lacks. The first method is also tried by the slice."""
    folds = _folds(examples)
    removals = [*map(Removal, [*methods, RANDOM]), Removal(methods[0], True), Removal(RANDOM, True)]
    runs = [(Removal(RANDOM), 0.0), *product(removals, SHARES)]
    keys = [[_key(number, *run) for run in runs] for number in range(len(folds))]
    steps = Steps(progress, sum(key not in checkpoint for row in keys for key in row))
    right = np.empty((len(runs), len(examples)), dtype=np.bool_)
    for number, held_out in enumerate(folds):
        fold = Fold(recipe, examples[folds.training(held_out)], examples[held_out], seed=number)
        for row, (key, run) in enumerate(zip(keys[number], runs, strict=True)):
            if key not in checkpoint:
                checkpoint.save(key, fold.predictions(*run).argmax(axis=1).tolist())
                steps.advance()
            right[row, held_out] = examples.y[held_out] == checkpoint[key]
    scores = dict(zip(removals, np.split(right[1:] * examples.weights, len(removals)), strict=True))
    curves = [_curve(removal, scores, folds) for removal in removals]
    intact = float(np.mean(right[0] * examples.weights))
    return Roar(intact, sorted(curves, key=lambda curve: curve.accuracy.mean()), folds)


def _folds(examples: Examples) -> Folds:
    folds = plan_folds(examples)
    n_classes = len(examples.classes)
    if folds is None or any(len(set(examples.y[folds.training(f)])) < n_classes for f in folds):
        raise InputError(
            "--roar: these recordings cannot be split into folds that each leave every class "
            "to learn from. Give more recordings."
        )
    return folds


def _key(fold: int, removal: Removal, share: float) -> str:
    return f"{fold} {removal.method} {'slices' if removal.sliced else 'values'} {share}"


def _curve(removal: Removal, scores: dict[Removal, Array], folds: Folds) -> Curve:
    gains = (scores[Removal(RANDOM, removal.sliced)] - scores[removal]).mean(axis=0)
    error = stats.sem([gains[held_out].mean() for held_out in folds])
    margin = stats.t.ppf(0.975, len(folds) - 1) * error
    return Curve(removal, scores[removal].mean(axis=1), float(gains.mean()), float(margin))


class Fold:
    """Makes masks from its training trials alone. One mask serves all classes, so it tells none."""

    def __init__(self, recipe: Recipe, train: Examples, test: Examples, seed: int) -> None:
        self._recipe, self._given, self._seed = recipe, (train, test), seed
        self._relevance: dict[str, Array] = {}

    def predictions(self, removal: Removal, share: float) -> Array:
        """Retrain without `share` of each trial, and return the held-out probabilities."""
        classifier, (train, test) = self._fitted
        if not share:
            return classifier.predict(test.x)
        kept = self.kept(removal, share)
        train, test = (self._recipe.prepared(replace(e, x=e.x * kept)) for e in (train, test))
        return fit_predict(self._recipe, train, test)

    def kept(self, removal: Removal, share: float) -> Mask:
        """Return (n_samples, n_channels): what is left without the most relevant `share`."""
        inputs = self._given[0].inputs
        n_spans = round(inputs.length_s / SLICE_S) if removal.sliced else inputs.shape[0]
        cells = parts.cells(inputs.shape, max(n_spans, 1))
        order = np.random.default_rng(self._seed).permutation(len(cells))
        if removal.method != RANDOM:
            relevance = self._relevance_by(removal.method)
            order = order[np.argsort([-relevance[cells[i]].mean() for i in order], kind="stable")]
        kept = np.ones(inputs.shape, dtype=np.bool_)
        for index in order[: round(share * len(cells))]:
            kept[cells[index]] = False
        return kept

    def _relevance_by(self, method: str) -> Array:
        if method not in self._relevance:
            classifier, (train, _) = self._fitted
            self._relevance[method] = np.abs(class_maps(method, classifier, train)).mean(axis=0)
        return self._relevance[method]

    @cached_property
    def _fitted(self) -> tuple[Predictor, Sequence[Examples]]:
        """The classifier with nothing removed, and the two sets as masks apply to them."""
        recipe, train = self._recipe, self._given[0]
        fitted = recipe.fit(recipe.prepared(train))
        if recipe.name == "convnet":
            from insula.models.explain.gradients import whitened
            from insula.models.networks.network import Network

            assert isinstance(fitted, Network)
            return whitened(fitted, *self._given)
        prepare = recipe.features or (lambda x, inputs: x)
        return Formula(lambda x: fitted.predict(prepare(x, train.inputs))), self._given
