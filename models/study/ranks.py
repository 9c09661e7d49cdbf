"""Wilcoxon's tests of many features at once, with p-values from permutations.

Each is corrected by the largest statistic of any feature in each permutation (Westfall and Young
1993). Values are (n_rows, n_features), with NaN where unknown.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from insula.dsp.arrays import Array, Indices
from insula.models.evaluation.groups import shuffled
from insula.models.study.statistics import N_PERMUTATIONS, share_reaching
from insula.models.study.table import known_median


@dataclass(frozen=True)
class RankTest:
    measure: str
    medians: tuple[float, ...]
    """Of the differences, or of each side."""
    p_value: float
    p_corrected: float


def signed_rank(measures: Sequence[str], differences: Array) -> list[RankTest]:
    """Test each column against 0, by flipping the signs of whole rows. The clearest comes first."""
    sizes = np.where(differences == 0, np.nan, np.abs(differences))
    ranks = np.nan_to_num(np.sign(differences) * stats.rankdata(sizes, axis=0, nan_policy="omit"))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (N_PERMUTATIONS + 1, len(ranks)))
    signs[0] = 1
    return _tests(measures, (signs @ ranks) ** 2, known_median(differences)[None])


def rank_sum(measures: Sequence[str], values: Array, y: Indices, strata: Indices) -> list[RankTest]:
    """Rank and permute within strata. With more than two sides, this is Kruskal and Wallis's."""
    ranks = np.zeros_like(values)
    for rows in (strata == stratum for stratum in np.unique(strata)):
        own = stats.rankdata(values[rows], axis=0, nan_policy="omit")
        count = np.isfinite(own).sum(axis=0)
        ranks[rows] = np.nan_to_num(own / (count + 1) - 0.5)
    dealt = np.vstack([y, shuffled(y, strata, N_PERMUTATIONS, np.random.default_rng(0))])
    sides = np.unique(y)
    between = np.sum([((dealt == s) @ ranks) ** 2 / np.sum(y == s) for s in sides], axis=0)
    return _tests(measures, between, np.array([known_median(values[y == s]) for s in sides]))


def _tests(measures: Sequence[str], statistics: Array, medians: Array) -> list[RankTest]:
    """The first row of `statistics` is the observed one. Columns are put on one scale."""
    scaled = statistics / (statistics.mean(axis=0) + 1e-300)
    largest = scaled.max(axis=1)
    return [
        RankTest(
            measures[column],
            tuple(float(f"{median:.4g}") for median in medians[:, column]),
            share_reaching(scaled[:, column], scaled[0, column]),
            share_reaching(largest, scaled[0, column]),
        )
        for column in np.argsort(-scaled[0], kind="stable").tolist()
    ]
