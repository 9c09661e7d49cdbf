"""Permutation tests of whether labels can be predicted at all.

Shuffling labels against fixed cross-validated predictions would be cheap, but gives too many false
alarms, since each fold's labels trained the other folds' models (Noirhomme et al. 2014).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

from insula.dsp.arrays import Array, Indices, Mask
from insula.models.evaluation.drift import Drift
from insula.models.evaluation.folds import Folds, cross_validate, fit_predict, stretches
from insula.models.evaluation.groups import Grouping, shuffled
from insula.models.evaluation.metrics import balanced_accuracy
from insula.models.evaluation.progress import Steps
from insula.models.examples import Examples
from insula.models.recipe import Recipe

# With fewer groups than this, the forward test's stretches are too short to have much power.
MANY_GROUPS = 40
N_REFITS = 199
# A lower threshold needs more refits. Past this many, the forward test is used for its speed.
MOST_REFITS = 4_000
# Permutations between looks at whether the test has already failed.
REFITS_PER_ROUND = 10
N_SHUFFLES = 4_999

_WITHIN = {"person": "across the cohort", "run": "within each person"}

Score = Callable[[Indices, Array], float]


class PermutationTest(Protocol):
    @property
    def n_fits(self) -> int: ...

    @property
    def description(self) -> str: ...

    def p_value(self, steps: Steps) -> float: ...


def plan_test(
    recipe: Recipe,
    examples: Examples,
    grouping: Grouping,
    folds: Folds,
    threshold: float,
    jobs: int,
) -> PermutationTest:
    if grouping.least_p >= threshold:
        return _NoTest()
    score: Score = balanced_accuracy
    if grouping.name not in _WITHIN:
        drift = Drift.of(examples)
        examples, score = replace(examples, x=drift.removed(examples.x)), drift.agreement
    if (
        len(grouping.labels) < MANY_GROUPS
        and not recipe.costly
        and _n_refits(threshold) <= MOST_REFITS
    ):
        return _RefitTest(recipe, examples, grouping, folds, score, threshold, jobs)
    return _ForwardTest(recipe, examples, grouping, folds, _forward_parts(grouping, folds))


def _n_refits(threshold: float) -> int:
    """Enough that one tie, such as the labels' mirror image, leaves p below the threshold."""
    return max(N_REFITS, round(2 / threshold))


class _NoTest:
    n_fits = 0
    description = "None: too few independent groups for any score to be significant."

    def p_value(self, steps: Steps) -> float:
        return 1.0


@dataclass(frozen=True)
class _RefitTest:
    """Repeats the whole cross-validation for each permutation (Ojala and Garriga 2010)."""

    recipe: Recipe
    examples: Examples
    grouping: Grouping
    folds: Folds
    score: Score
    threshold: float
    jobs: int

    @property
    def n_permutations(self) -> int:
        return min(_n_refits(self.threshold), self.grouping.n_arrangements - 1)

    @property
    def n_fits(self) -> int:
        return (self.n_permutations + 1) * len(self.folds)

    @property
    def description(self) -> str:
        return (
            f"{_what_moves(self.grouping)}, up to {self.n_permutations} times, "
            "repeating the cross-validation each time."
        )

    def p_value(self, steps: Steps) -> float:
        """Stop as soon as significance is out of reach (Besag and Clifford 1991)."""
        observed = self._score(self.grouping.labels)
        steps.advance(len(self.folds))
        labellings = self._labellings()
        reached, tried = 1, 1
        for start in range(0, len(labellings), REFITS_PER_ROUND):
            batch = labellings[start : start + REFITS_PER_ROUND]
            scores = Parallel(self.jobs)(delayed(self._score)(labels) for labels in batch)
            reached += sum(score >= observed - 1e-9 for score in scores)
            tried += len(batch)
            steps.advance(len(batch) * len(self.folds))
            if reached >= self.threshold * (len(labellings) + 1):
                break
        return reached / tried

    def _labellings(self) -> list[Indices]:
        """Draw without replacement, so that the test is exact when there are few."""
        rng = np.random.default_rng(0)
        true = self.grouping.labels
        found = {true.tobytes(): true}
        while len(found) <= self.n_permutations:
            labels = shuffled(true, self.grouping.strata, 1, rng)[0]
            found[labels.tobytes()] = labels
        return list(found.values())[1:]

    def _score(self, labels: Indices) -> float:
        examples = replace(self.examples, y=labels[self.grouping.group])
        return self.score(examples.y, cross_validate(self.recipe, examples, self.folds))


@dataclass(frozen=True)
class _ForwardTest:
    """Predicts each part from the parts before it only, and permutes that part's labels.

    No model has seen the labels that it is tested on, nor any later ones. Each part's test is
    therefore exact and independent of those before, and Stouffer's method can combine them.
    """

    recipe: Recipe
    examples: Examples
    grouping: Grouping
    folds: Folds
    part: Indices

    @property
    def n_fits(self) -> int:
        return int(self.part.max())

    @property
    def description(self) -> str:
        return (
            f"{_what_moves(self.grouping)}, {N_SHUFFLES:,} times in each of {self.n_fits} "
            "parts, each predicted only from the parts before it."
        )

    def p_value(self, steps: Steps) -> float:
        rng = np.random.default_rng(0)
        p_values, weights = [], []
        for index in range(1, self.n_fits + 1):
            tested = self.part == index
            earlier = (self.part < index) & self.folds.other_pictures(tested)
            if (p_value := self._test_part(earlier, tested, rng)) is not None:
                p_values.append(p_value)
                weights.append(np.sqrt(earlier.sum() * tested.sum()))
            steps.advance()
        if not p_values:
            return 1.0
        return float(stats.combine_pvalues(p_values, "stouffer", weights).pvalue)

    def _test_part(self, earlier: Mask, tested: Mask, rng: np.random.Generator) -> float | None:
        """Return None where every permutation scores the same, so that the part says nothing."""
        predicted = fit_predict(self.recipe, self.examples[earlier], self.examples[tested])
        groups, member = np.unique(self.grouping.group[tested], return_inverse=True)
        means = np.array([predicted[member == each].mean(axis=0) for each in range(len(groups))])
        labels = self.grouping.labels[groups]
        permuted = shuffled(labels, self.grouping.strata[groups], N_SHUFFLES, rng)
        scores = means[np.arange(len(groups)), np.vstack([labels, permuted])].sum(axis=1)
        if np.ptp(scores) < 1e-9:
            return None
        return min(float(np.mean(scores >= scores[0] - 1e-9)), 1 - 1 / N_SHUFFLES)


def _forward_parts(grouping: Grouping, folds: Folds) -> Indices:
    """Split without looking at a label, into parts that each hold several groups."""
    if grouping.name in _WITHIN:
        # Files are often listed class by class.
        order = np.random.default_rng(0).permutation(len(grouping.labels))
        return stretches(order[grouping.group])
    if grouping.name in (folds.by, "picture"):
        return stretches(grouping.group)
    return folds.unit


def _what_moves(grouping: Grouping) -> str:
    within = _WITHIN.get(grouping.name, "within each run, less the signals' drift")
    return f"The label of each {grouping.name} was permuted {within}"
