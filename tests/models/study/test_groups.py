import numpy as np
import pytest
from scipy import stats

from insula.models.study.classifiers import CLASSIFIERS, DENSE, classifier_accuracy
from insula.models.study.discriminant import tell_apart
from insula.models.study.selection import ForwardSelection
from insula.models.study.statistics import feature_differences
from insula.models.study.table import Feature, Table, stretches


def cohort(effect, seed=0, sizes=(7, 5), n_features=20):
    """Windows are nearly alike within a person, so any that crossed a fold would give them away."""
    rng, y = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    people = rng.normal(size=(len(y), n_features)) + effect * np.outer(y, np.arange(n_features) < 5)
    windows = [rng.normal(each, 0.05, (rng.integers(1, 40), n_features)) for each in people]
    windows[0][:, -1] = np.nan
    features = tuple(Feature("signal", str(index)) for index in range(n_features))
    return Table(features, windows, tuple("abc"[: len(sizes)]), y)


@pytest.mark.parametrize("sizes", [(7, 5), (4, 4, 4), (22, 22)])
def test_a_difference_in_a_few_of_many_features_is_found(sizes):
    table = cohort(4, sizes=sizes, n_features=200)
    scores = tell_apart(table)
    assert scores.validated
    assert (scores.folds_by, scores.n_folds) == ("person", sum(sizes))
    starred = {int(each.measure) for each in feature_differences(table) if each.p_corrected < 0.05}
    assert starred and starred <= set(range(5))


def test_a_feature_is_compared_among_the_people_who_have_it():
    table = cohort(0)
    last = next(each for each in feature_differences(table) if each.measure == "19")
    expected = stats.f_oneway(table.medians[1:7, -1], table.medians[7:, -1]).statistic
    assert (last.f, last.degrees) == (pytest.approx(expected, rel=1e-3), (1, 9))


def test_people_who_differ_only_from_each_other_make_no_groups():
    scores = [tell_apart(cohort(0, seed)) for seed in range(12)]
    assert sum(each.validated for each in scores) <= 2
    assert np.mean([each.balanced_accuracy for each in scores]) < 0.6


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_each_classifier_learns_unequal_groups(name):
    if name == DENSE:
        pytest.importorskip("torch")
    assert classifier_accuracy(cohort(8, sizes=(5, 3), n_features=8), name) >= 0.8


def test_a_classifier_that_learns_people_by_heart_gains_nothing():
    accuracies = [classifier_accuracy(cohort(0, seed), "Decision tree") for seed in range(5)]
    assert np.mean(accuracies) < 0.65


def test_forward_selection_takes_what_adds_and_not_a_copy():
    rng, y = np.random.default_rng(0), np.arange(200) % 2
    x = rng.normal(size=(200, 30))
    x[:, 3] += 2 * y
    x[:, 7] += 1.2 * y
    x[:, 9] = 0.9 * x[:, 3] + rng.normal(0, 0.4, 200)
    assert ForwardSelection().fit(x, y).columns_ == [3, 7]


def test_features_that_are_selected_inside_the_fold_find_nothing_in_noise():
    tables = [cohort(0, seed, n_features=300) for seed in range(4)]
    accuracies = [classifier_accuracy(t, "Naive Bayes", "forward selection") for t in tables]
    assert np.mean(accuracies) < 0.7
    assert classifier_accuracy(cohort(8), "Logistic regression", "PCA") >= 0.9


def test_stretches_pool_many_windows_and_repeat_few():
    assert stretches(np.arange(6.0)[:, None], 3).ravel().tolist() == [0.5, 2.5, 4.5]
    assert stretches(np.arange(2.0)[:, None], 4).ravel().tolist() == [0, 0, 1, 1]
