"""How often a model with nothing to learn is validated.

`python -m bench.verdicts [--runs N] [CASE...]`

Each case draws simulated features, with a trap that could pass for the labels.
The evaluator and the thresholds are the product's own. A case is scored as it is, and again with
its safeguard taken away, to show that the trap is one.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from numpy.random import Generator

from bench.harness import show
from insula.dsp.arrays import Array, Indices
from insula.models.card import Inputs
from insula.models.evaluation import evaluate
from insula.models.evaluation.drift import Drift
from insula.models.evaluation.groups import SIGNIFICANCE
from insula.models.evaluation.tries import threshold_of
from insula.models.examples import Examples
from insula.models.recipe import Formula, Recipe
from insula.models.recipes import _classic
from insula.models.tracing import softmax
from insula.service.offline.training.ratings import classed_spans
from insula.service.offline.training.runs import Run
from insula.service.signals import Recording
from insula.service.sources.files.tables import Span

N_RUNS = 200
N_FEATURES = 10
WINDOWS_PER_SPAN = 4
FEATURES = Inputs(kind="features")


def _nearest_centre(examples: Examples) -> Formula:
    standardise = _classic.standardiser(np.asarray(examples.x, dtype=np.float64))
    scores = _classic.minimum_distance(standardise(examples.x), examples.y)
    return Formula(lambda x: softmax(scores(standardise(x))))


# The first of the classifiers that `body` chooses among. A whole recipe would take hours.
RECIPE = Recipe(name="nearest", inputs=FEATURES, fit=_nearest_centre)


def passes(examples: Examples, threshold: float = threshold_of(1)) -> bool:
    return evaluate(RECIPE, examples, threshold=threshold).scores.validated


def spans(rng: Generator, centres: Array, labels: Indices) -> Examples:
    """Give each span of one run a few windows about its own centre."""
    span = np.arange(len(labels)).repeat(WINDOWS_PER_SPAN)
    x = centres[span] + 0.5 * rng.normal(size=(len(span), N_FEATURES))
    return Examples(FEATURES, ("low", "high"), x, labels[span], span, 0 * span, 0 * span)


def halves(ratings: Array) -> Indices:
    return np.asarray(ratings > np.median(ratings), dtype=np.int64)


def trials(rng: Generator, labels: Indices, responses: Array | float = 0.0) -> Examples:
    x, trial = responses + rng.normal(size=(len(labels), N_FEATURES)), np.arange(len(labels))
    return Examples(FEATURES, ("a", "b"), x, labels, trial, 0 * trial, 0 * trial)


def people(rng: Generator, is_guarded: bool, n_people: int = 8, n_takes: int = 2) -> bool:
    """Half of the people are called patients. Everyone differs from everyone else."""
    person = np.arange(n_people).repeat(n_takes)
    centres = 2 * rng.normal(size=(n_people, N_FEATURES))[person]
    examples = spans(rng, centres + rng.normal(size=centres.shape), person % 2)
    examples = replace(examples, run=examples.trial)
    return passes(replace(examples, person=person[examples.run] * is_guarded))


def two_people(rng: Generator, is_guarded: bool) -> bool:
    """One patient and one control, with four takes each."""
    return people(rng, is_guarded, n_people=2, n_takes=4)


def trend(rng: Generator, is_guarded: bool, wander: float = 0.0, n_spans: int = 12) -> bool:
    """Ratings rise through the run, while every feature drifts its own way."""
    time = np.linspace(-1, 1, n_spans)
    steps, noise = rng.normal(size=(2, n_spans, N_FEATURES))
    centres = np.outer(time, rng.normal(size=N_FEATURES)) + wander * steps.cumsum(0) + 0.5 * noise
    examples = spans(rng, centres, halves(time + 0.6 * rng.normal(size=n_spans)))
    if is_guarded:
        return passes(examples)
    with patch.object(Drift, "removed", lambda self, values: values):
        return passes(examples)


def wandering(rng: Generator, is_guarded: bool) -> bool:
    """As `trend`, with a random walk for most of the drift."""
    return trend(rng, is_guarded, wander=0.7)


def pictures(rng: Generator, is_guarded: bool, n_visits: int = 1) -> bool:
    """Eight pictures of each kind, each shown four times, and each with a response of its own."""
    order = np.concatenate([rng.permutation(16) for _ in range(4)])
    examples = trials(rng, order % 2, 1.5 * rng.normal(size=(16, N_FEATURES))[order])
    picture = np.argsort(order[:16])[order] if is_guarded else None
    return passes(replace(examples, run=examples.trial * n_visits // 64, picture=picture))


def visits(rng: Generator, is_guarded: bool) -> bool:
    """As `pictures`, over two visits that show the same ones."""
    return pictures(rng, is_guarded, n_visits=2)


def tries(rng: Generator, is_guarded: bool) -> bool:
    """Five calibrations of 48 trials, until one passes."""
    thresholds = [threshold_of(n + 1) if is_guarded else SIGNIFICANCE for n in range(5)]
    labels = np.arange(48) % 2
    return any(passes(trials(rng, rng.permutation(labels)), each) for each in thresholds)


def ratings(rng: Generator, is_guarded: bool) -> bool:
    """Four people who use the scale differently, with ratings that their bodies do not follow."""
    person = np.arange(4).repeat(12)
    given = np.clip(rng.uniform(3, 7, 4)[person] + 1.5 * rng.normal(size=48), 1, 9).round()
    centres = 2 * rng.normal(size=(4, N_FEATURES))[person] + rng.normal(size=(48, N_FEATURES))
    rated = [[Span(0, 1, "", {"arousal": r}) for r in row] for row in given.reshape(4, -1)]
    names = [str(n * is_guarded) for n in range(4)]
    runs = [
        Run(Path(), Recording("", [], name), tuple(rounds))
        for name, rounds in zip(names, rated, strict=True)
    ]
    found = classed_spans(runs, "arousal")
    labels = np.array([span.label == "high arousal" for each in found for span in each], dtype=int)
    examples = spans(rng, centres, labels)
    run = person[examples.trial]
    return passes(replace(examples, run=run, person=run * is_guarded))


CASES: tuple[Callable[[Generator, bool], bool], ...] = (
    *(two_people, people, trend, wandering),
    *(pictures, visits, tries, ratings),
)


def main(names: Sequence[str], n_guarded_runs: int) -> None:
    for case in (case for case in CASES if case.__name__ in names or not names):
        for is_guarded in (True, False):
            # Without its safeguard a case passes often, and a pass costs all the permutations.
            n_runs = n_guarded_runs if is_guarded else N_RUNS // 5
            found = [case(np.random.default_rng(seed), is_guarded) for seed in range(n_runs)]
            what = f"{case.__name__}{'' if is_guarded else ', unguarded'}: passes in {n_runs} runs"
            show(what, 100 * float(np.mean(found)), "%", "5" * is_guarded)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--runs", type=int, default=N_RUNS)
    options = parser.parse_args()
    main(options.cases, options.runs)
