import numpy as np
import pytest
from scipy import stats

from insula.models.study import covariates
from insula.models.study.discriminant import diagonal, tell_apart
from insula.models.study.statistics import interaction
from insula.models.study.table import Feature, Table


def cohort(effect, seed):
    """One group is older, and every feature follows age."""
    rng, y = np.random.default_rng(seed), np.arange(40) // 20
    age = rng.normal(1.5 * y)[:, None]
    x = age + rng.normal(0, 0.6, (40, 30)) + effect * np.outer(y, np.arange(30) < 3)
    features = tuple(Feature("signal", str(index)) for index in range(30))
    return Table(features, list(x[:, None]), ("a", "b"), y), 50 + 10 * age


def test_signals_that_only_follow_age_tell_groups_apart_and_add_nothing(monkeypatch):
    monkeypatch.setattr(covariates, "N_PERMUTATIONS", 39)
    cohorts = [cohort(0, seed) for seed in range(5)]
    assert sum(tell_apart(table).validated for table, _ in cohorts) >= 4
    found = [covariates.addition(table, ["age"], age, diagonal) for table, age in cohorts]
    assert sum(each.signals_add for each in found) <= 1
    table, age = cohort(1.5, 0)
    assert covariates.addition(table, ["age"], age, diagonal).signals_add


def test_with_two_windows_the_interaction_is_an_anova_of_their_difference():
    rng, y = np.random.default_rng(0), np.repeat([0, 1, 2], [5, 7, 6])
    values = rng.normal(size=(18, 2)) + 5 * y[:, None]
    expected = stats.f_oneway(*(np.diff(values[y == label]).ravel() for label in range(3)))
    found = interaction("", values, y)
    assert (found.f, found.degrees) == (pytest.approx(expected.statistic, rel=1e-3), (2, 15))
    assert found.p_value == pytest.approx(expected.pvalue, abs=0.05)
    assert interaction("", values + np.outer(y, [0, 4]), y).p_value < 0.001
    assert interaction("", np.where(y[:, None] > 0, np.nan, values), y) is None
