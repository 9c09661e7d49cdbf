import numpy as np
import pytest
from scipy import stats

from insula.models.study import svm
from insula.models.study.ranks import rank_sum, signed_rank


def test_wilcoxons_tests_agree_with_scipy_and_skip_what_is_unknown():
    values, y = np.random.default_rng(0).normal(0.4, size=(16, 3)), np.arange(16) % 2
    values[0, 2] = np.nan
    for each in signed_rank("012", values):
        expected = stats.wilcoxon(values[:, int(each.measure)], nan_policy="omit").pvalue
        assert each.p_corrected >= each.p_value == pytest.approx(expected, abs=0.02)
    for each in rank_sum("01", values[:, :2], y, 0 * y):
        expected = stats.mannwhitneyu(*(values[y == side, int(each.measure)] for side in (0, 1)))
        assert each.p_value == pytest.approx(expected.pvalue, abs=0.02)


def test_someone_who_wins_more_and_responds_more_makes_no_difference_between_outcomes():
    person, y = np.repeat([0, 1], 20), np.repeat([0, 1, 0, 1], [17, 3, 3, 17])
    values = np.random.default_rng(0).normal(10 * person)[:, None]
    assert (
        rank_sum("a", values, y, 0 * y)[0].p_value
        < 0.01
        < rank_sum("a", values, y, person)[0].p_value
    )


def test_the_svm_takes_a_narrow_kernel_only_where_the_boundary_needs_one():
    rows, fold = np.random.default_rng(0).normal(size=(150, 2)), np.arange(150) % 3
    stripes, halves = np.sin(3 * rows[:, 0]) > 0, rows[:, 0] > 0
    assert svm.tune(rows, stripes.astype(int), fold) == (max(svm.COSTS), min(svm.WIDTHS))
    assert svm.tune(rows, halves.astype(int), fold)[1] > min(svm.WIDTHS)
