from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from sklearn import metrics

from insula.models.card import Inputs
from insula.models.evaluation import evaluate, permutation
from insula.models.evaluation.folds import plan_folds
from insula.models.evaluation.groups import Grouping, shuffled
from insula.models.evaluation.tries import threshold_of
from insula.models.recipe import Formula, Recipe
from insula.models.tracing import softmax
from support.decoders import feature_examples


def nearest_mean(examples):
    means = np.array([examples.x[examples.y == k].mean(0) for k in range(len(examples.classes))])
    return Formula(lambda x: softmax(-((x[:, None] - means) ** 2).mean(axis=2)))


RECIPE = Recipe(name="nearest", inputs=Inputs(kind="features"), fit=nearest_mean)


def random_trials(n, seed, effect=0.0, n_classes=2, **ids):
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.arange(n) % n_classes)
    return feature_examples(rng.normal(size=(n, 3)) + effect * y[:, None], y, **ids)


def windows(labels, seed, effect=0.0, unit="trial"):
    """Ten windows of each span, which share far more with each other than with their class."""
    rng = np.random.default_rng(seed)
    span, y = np.repeat(np.arange(len(labels)), 10), np.repeat(labels, 10)
    x = rng.normal(size=(len(labels), 20))[span] + 0.1 * rng.normal(size=(len(y), 20))
    units = ("trial", "run", "person")
    ids = dict.fromkeys(units[: units.index(unit) + 1], span)
    return feature_examples(x + effect * y[:, None], y, **ids)


def test_scores_agree_with_scikit_learn():
    examples = random_trials(90, 0, effect=1.0, n_classes=3)
    result = evaluate(RECIPE, examples)
    scores, guesses = result.scores, result.probabilities.argmax(axis=1)
    auc = metrics.roc_auc_score(examples.y, result.probabilities, multi_class="ovr")
    accuracy = metrics.balanced_accuracy_score(examples.y, guesses)
    assert (scores.auc, scores.balanced_accuracy) == pytest.approx((auc, accuracy), abs=1e-4)
    assert np.array_equal(scores.confusion, metrics.confusion_matrix(examples.y, guesses))
    assert scores.chance < scores.interval[0] < scores.balanced_accuracy < scores.interval[1]
    assert scores.validated and scores.verdict.startswith("Validated")


def test_the_forward_test_raises_false_alarms_at_its_stated_rate(monkeypatch):
    monkeypatch.setattr(permutation, "N_SHUFFLES", 299)
    p_values = np.array([evaluate(RECIPE, random_trials(60, s)).scores.p_value for s in range(200)])
    assert np.mean(p_values < 0.05) <= 0.08
    assert 0.4 < np.median(p_values) < 0.65


def test_the_refit_test_is_exact_when_groups_are_few():
    labels = [0, 1, 1, 0, 1, 0, 0, 1]
    scores = evaluate(RECIPE, windows(labels, 0, effect=3.0)).scores
    # Only the true labels and their mirror image score perfectly.
    assert scores.p_value == pytest.approx(2 / len(set(permutations(labels))), abs=1e-4)
    assert scores.validated and scores.n_groups == 8


@pytest.mark.parametrize("unit", ["trial", "run", "person"])
def test_windows_of_one_unit_stay_together(unit):
    results = [evaluate(RECIPE, windows([0, 1, 1, 0] * 2, seed, unit=unit)) for seed in range(4)]
    assert np.mean([result.scores.balanced_accuracy for result in results]) < 0.65
    assert results[0].scores.folds_by == unit
    assert np.ptp(results[0].folds.fold.reshape(-1, 10), axis=1).max() == 0


def test_drift_cannot_validate_labels_that_come_in_blocks():
    drift = np.linspace(0, 9, 80)[:, None] + np.random.default_rng(0).normal(size=(80, 3))
    scores = evaluate(RECIPE, feature_examples(drift, [0] * 40 + [1] * 40)).scores
    assert not scores.validated and scores.n_groups == 2 and scores.n_folds == 0
    assert "too few independent groups" in scores.verdict


def test_drift_cannot_validate_labels_that_only_trend():
    labels = [0, 0, 0, 0, 1, 0, 0, 1, 0, 1, 1, 0, 1, 1, 1, 1]
    examples = windows(labels, 0)
    drifting = replace(examples, x=examples.x + 2.0 * examples.trial[:, None])
    scores = evaluate(RECIPE, drifting).scores
    assert scores.balanced_accuracy >= 0.75 and scores.p_value > 0.2
    assert "labels follow time" in scores.verdict
    assert evaluate(RECIPE, windows(labels, 0, effect=3.0)).scores.validated


def test_all_tries_share_one_chance_in_twenty():
    assert 0.0499 < sum(map(threshold_of, range(1, 1000))) < 0.05
    eight, twelve = (windows([0, 1, 1, 0] * n, 0, effect=3.0) for n in (2, 3))
    assert evaluate(RECIPE, eight, threshold=threshold_of(1)).scores.validated
    again = evaluate(RECIPE, eight, threshold=threshold_of(2)).scores
    assert not again.was_tested and "at least 6 separate times" in again.verdict
    assert evaluate(RECIPE, twelve, threshold=threshold_of(2)).scores.validated


def test_a_perfect_score_on_two_takes_a_class_is_not_validated():
    scores = evaluate(RECIPE, windows([0, 0, 1, 1, 2, 2], 0, effect=9.0, unit="run")).scores
    assert scores.balanced_accuracy == 1 and scores.interval[0] < 0.6
    assert not scores.validated and "too few independent groups" in scores.verdict


def test_a_cohort_listed_group_by_group_can_be_tested():
    scores = evaluate(RECIPE, windows([0] * 24 + [1] * 24, 0, effect=1.0, unit="person")).scores
    assert scores.validated and scores.folds_by == "person"


def test_labels_move_only_within_their_run():
    grouping = Grouping.of(random_trials(60, 0, run=np.arange(60) // 20))
    rows = shuffled(grouping.labels, grouping.strata, 50, np.random.default_rng(0))
    assert (rows.reshape(50, 3, 20).sum(2) == grouping.labels.reshape(3, 20).sum(1)).all()
    assert len(np.unique(rows, axis=0)) == 50


def test_folds_are_runs_unless_each_trial_is_asked_for():
    examples = random_trials(60, 0, run=np.arange(60) // 20)
    assert np.array_equal(plan_folds(examples).fold, examples.run)
    assert len(plan_folds(examples, leave_one_out=True)) == 60
