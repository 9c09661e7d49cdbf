"""Folds that keep related examples together, and predictions from outside each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from insula.dsp.arrays import Array, Indices, Mask
from insula.models.evaluation.groups import Grouping, numbered
from insula.models.evaluation.progress import Steps
from insula.models.examples import Examples
from insula.models.recipe import Recipe

# Up to this many people, runs or trials are each left out alone. More folds cost more fits.
MAX_FOLDS = 12
# How many stretches a longer series of trials is cut into.
N_STRETCHES = 5
# Where folds share most of their pictures, each is tested in this many parts, by picture. More
# leave more pictures to learn from, and cost more fits.
N_PICTURE_SETS = 3


@dataclass(frozen=True)
class Folds:
    by: str
    fold: Indices
    """(n_examples,): the fold in which each is held out, numbered from 0."""
    unit: Indices
    """(n_examples,): what is left out of training whole. Several folds may test parts of one."""
    picture: Indices | None = None

    def __len__(self) -> int:
        return int(self.fold.max()) + 1

    def __iter__(self) -> Iterator[Mask]:
        """Give each fold's held-out examples."""
        return (self.fold == index for index in range(len(self)))

    def training(self, held_out: Mask) -> Mask:
        """Return the examples that share neither unit nor picture with any that are held out."""
        return ~np.isin(self.unit, self.unit[held_out]) & self.other_pictures(held_out)

    def other_pictures(self, held_out: Mask) -> Mask:
        if self.picture is None:
            return ~held_out
        return ~np.isin(self.picture, self.picture[held_out])


def plan_folds(
    examples: Examples, grouping: Grouping | None = None, *, leave_one_out: bool = False
) -> Folds | None:
    """Hold out the largest unit in which every class occurs twice; None if there is none.

    `leave_one_out` holds out each group alone, however many there are.
    """
    grouping = grouping or Grouping.of(examples)
    if grouping.counts.sum(axis=0).min() < 2:
        return None
    by, unit = (grouping.name, grouping.group) if leave_one_out else _units(examples, grouping)
    folds = Folds(by, unit, unit, examples.picture)
    if examples.picture is None or _keeps_enough(folds):
        return folds
    fold = numbered(unit * N_PICTURE_SETS + examples.picture % N_PICTURE_SETS)
    return replace(folds, fold=fold)


def _units(examples: Examples, grouping: Grouping) -> tuple[str, Indices]:
    for by, ids in (("person", examples.person), ("visit", examples.visit), ("run", examples.run)):
        if ids is not None and all(np.ptp(ids[examples.y == y]) for y in np.unique(examples.y)):
            return by, numbered(ids) % MAX_FOLDS
    few = len(grouping.labels) <= MAX_FOLDS
    return grouping.name, grouping.group if few else stretches(grouping.group)


def _keeps_enough(folds: Folds) -> bool:
    """Whether sets of pictures would leave no more to learn from than whole folds do."""
    share = 1 - 1 / N_PICTURE_SETS
    return all(folds.training(held_out).sum() >= share * (~held_out).sum() for held_out in folds)


def stretches(group: Indices) -> Indices:
    """Cut groups into consecutive stretches, so that neighbours in time mostly stay together."""
    return numbered(group * N_STRETCHES // (group.max() + 1))


def cross_validate(
    recipe: Recipe, examples: Examples, folds: Folds, steps: Steps | None = None
) -> Array:
    """Return each of the prepared examples' probabilities from the fit that had not seen it."""
    probabilities = np.empty((len(examples), len(examples.classes)))
    for held_out in folds:
        train = examples[folds.training(held_out)]
        probabilities[held_out] = fit_predict(recipe, train, examples[held_out])
        if steps is not None:
            steps.advance()
    return probabilities


def fit_predict(recipe: Recipe, train: Examples, test: Examples) -> Array:
    """Take prepared examples. A class that `train` lacks gets a probability of 0."""
    seen, labels = np.unique(train.y, return_inverse=True)
    probabilities = np.zeros((len(test), len(train.classes)))
    if len(seen) == 0:
        probabilities[:] = 1 / len(train.classes)
    elif len(seen) == 1:
        probabilities[:, seen] = 1.0
    else:
        classes = tuple(train.classes[label] for label in seen)
        classifier = recipe.fit(replace(train, y=labels, classes=classes))
        probabilities[:, seen] = classifier.predict(test.x)
    return probabilities
