"""Which examples were labelled independently, and so may swap labels or sit in different folds."""

from collections import Counter
from dataclasses import dataclass
from math import factorial, prod

import numpy as np
from scipy import stats

from insula.dsp.arrays import Indices
from insula.models.examples import Examples

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Grouping:
    name: str
    """What a group is: `person`, `run`, `block` (a streak of like trials), `picture` or `trial`."""
    group: Indices
    """(n_examples,), numbered from 0."""
    labels: Indices
    """(n_groups,)."""
    strata: Indices
    """(n_groups,), numbered from 0: labels are exchangeable only within a stratum."""

    @classmethod
    def of(cls, examples: Examples) -> "Grouping":
        """Take the largest unit that has one label throughout."""
        if _one_label_each(examples.person, examples.y):
            name, ids, within = "person", examples.person, np.zeros_like(examples.y)
        elif _one_label_each(examples.run, examples.y):
            name, ids, within = "run", examples.run, examples.person
        elif _comes_in_blocks(examples):
            name, ids, within = "block", _streaks(examples), examples.run
        elif examples.picture is not None:
            name, ids, within = "picture", examples.picture, examples.run
        else:
            name, ids, within = "trial", examples.trial, examples.run
        _, first, group = np.unique(ids, return_index=True, return_inverse=True)
        return cls(name, group, examples.y[first], numbered(within[first]))

    @property
    def counts(self) -> Indices:
        """(n_strata, n_classes): how many groups have each label."""
        return np.asarray(stats.contingency.crosstab(self.strata, self.labels).count)

    @property
    def n_arrangements(self) -> int:
        """How many different ways the labels can be dealt."""
        rows: list[list[int]] = self.counts.tolist()
        return prod(factorial(sum(row)) // prod(map(factorial, row)) for row in rows)

    @property
    def least_p(self) -> float:
        """The p of a perfect score. Swapping the names of two classes of equal size ties it."""
        alike = Counter(map(tuple, self.counts.T.tolist())).values()
        return prod(map(factorial, alike)) / self.n_arrangements

    @property
    def testable(self) -> bool:
        """Whether even a perfect score could be significant."""
        return self.least_p < SIGNIFICANCE


def numbered(ids: Indices) -> Indices:
    """Renumber from 0, keeping the order."""
    return np.unique(ids, return_inverse=True)[1]


def shuffled(labels: Indices, strata: Indices, count: int, rng: np.random.Generator) -> Indices:
    """Return `count` rows, each `labels` permuted within strata."""
    rows = np.tile(labels, (count, 1))
    for stratum in np.unique(strata):
        rows[:, strata == stratum] = rng.permuted(rows[:, strata == stratum], axis=1)
    return rows


def _one_label_each(ids: Indices, labels: Indices) -> bool:
    return len(np.unique([ids, labels], axis=1).T) == len(np.unique(ids))


def _comes_in_blocks(examples: Examples) -> bool:
    """Whether labels change too seldom for a random order: slow drift would then predict them."""
    trials = examples[np.unique(examples.trial, return_index=True)[1]]
    neighbours = np.diff(trials.run) == 0
    n_changes = np.count_nonzero(np.diff(trials.y)[neighbours])
    counts = np.bincount(trials.y)
    same = (counts * (counts - 1)).sum() / (len(trials) * (len(trials) - 1))
    # A few trials cannot give strong evidence of blocks, so less is asked of them.
    return bool(stats.binom.cdf(n_changes, neighbours.sum(), 1 - same) < 0.5 / len(trials))


def _streaks(examples: Examples) -> Indices:
    changes = (np.diff(examples.y) != 0) | (np.diff(examples.run) != 0)
    return np.concatenate([[0], np.cumsum(changes)])
