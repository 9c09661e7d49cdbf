"""The one evaluator: cross-validated scores, a permutation test, and a plain verdict."""

from dataclasses import dataclass
from itertools import count
from math import comb

import numpy as np
from msgspec.structs import replace

from insula.dsp.arrays import Array
from insula.models.card import Scores
from insula.models.evaluation.drift import labels_trend
from insula.models.evaluation.folds import Folds, cross_validate, plan_folds
from insula.models.evaluation.groups import SIGNIFICANCE, Grouping
from insula.models.evaluation.metrics import measure
from insula.models.evaluation.permutation import plan_test
from insula.models.evaluation.progress import Progress, Steps
from insula.models.examples import Examples
from insula.models.recipe import Recipe


@dataclass(frozen=True)
class Evaluation:
    scores: Scores
    folds: Folds | None
    """None when there were too few groups to hold any out."""
    probabilities: Array
    """(n_examples, n_classes), each from the fit that had not seen it."""


def evaluate(
    recipe: Recipe,
    examples: Examples,
    *,
    leave_one_out: bool = False,
    threshold: float = SIGNIFICANCE,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Evaluation:
    """Score a recipe on examples that it has not seen. `jobs` processes share the permutations."""
    examples = recipe.prepared(examples)
    grouping = Grouping.of(examples)
    folds = plan_folds(examples, grouping, leave_one_out=leave_one_out)
    if folds is None:
        return _unmeasured(examples, grouping, threshold)
    test = plan_test(recipe, examples, grouping, folds, threshold, jobs)
    steps = Steps(progress, len(folds) + test.n_fits)
    probabilities = cross_validate(recipe, examples, folds, steps)
    scores = measure(examples, probabilities, grouping.counts.sum(axis=0))
    p_value = float(f"{test.p_value(steps):.3g}")
    scores = replace(
        scores,
        p_value=p_value,
        threshold=threshold,
        validated=p_value < threshold and scores.balanced_accuracy > scores.chance,
        test=test.description,
        folds_by=folds.by,
        n_folds=len(folds),
    )
    verdict = _verdict(scores, grouping)
    if not scores.validated and labels_trend(examples):
        verdict += " The labels follow time, so drift could explain the score. Mix their order."
    return Evaluation(replace(scores, verdict=verdict), folds, probabilities)


def _unmeasured(examples: Examples, grouping: Grouping, threshold: float) -> Evaluation:
    chance = 1 / len(examples.classes)
    rarest = examples.classes[int(grouping.counts.sum(axis=0).argmin())]
    scores = Scores(
        classes=examples.classes,
        validated=False,
        verdict=(
            f"Not validated: too few independent groups to test. All of {rarest!r} comes from "
            f"one {grouping.name}, so none could be held out and no accuracy was measured. "
            + _remedy(grouping, threshold)
        ),
        balanced_accuracy=round(chance, 4),
        chance=round(chance, 4),
        p_value=1.0,
        threshold=threshold,
        test="None: too few independent groups.",
        n_examples=len(examples),
        n_groups=len(grouping.labels),
    )
    return Evaluation(scores, None, np.full((len(examples), len(examples.classes)), chance))


def _verdict(scores: Scores, grouping: Grouping) -> str:
    low, high = scores.interval
    figure = (
        f"balanced accuracy {scores.balanced_accuracy:.2f} (95% interval {low:.2f} to {high:.2f}) "
        f"where chance is {scores.chance:.2f}"
    )
    if grouping.least_p >= scores.threshold:
        return (
            f"Not validated: too few independent groups to test ({scores.n_groups}). "
            f"The {figure} could be luck. {_remedy(grouping, scores.threshold)}"
        )
    p = "p < 0.001" if scores.p_value < 0.001 else f"p = {scores.p_value:.2g}"
    if scores.validated:
        return f"Validated: {figure}, {p}."
    if scores.threshold <= scores.p_value < SIGNIFICANCE:
        p += f", where this try needs less than {scores.threshold:.2g}"
    return f"Not validated: it was not shown to beat chance, with {figure}, {p}."


def _remedy(grouping: Grouping, threshold: float) -> str:
    """Ask for as many groups as two classes need for a perfect score to pass."""
    needed = next(n for n in count(4) if 2 / comb(2 * n, n) < threshold)
    least = "four" if needed == 4 else needed
    return {
        "person": f"Record at least {least} people of each class.",
        "picture": f"Show at least {least} different pictures of each class.",
    }.get(grouping.name, f"Record each class at least {least} separate times.")
