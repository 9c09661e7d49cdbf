"""Tests on one value a person. Unless it says otherwise, a p-value comes from permuting people."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from statsmodels.stats.multitest import multipletests

from insula.dsp.arrays import Array, Indices
from insula.models.study.table import Table, known_median

N_PERMUTATIONS = 4_999
# Fewer people than these support no correlation or regression.
FEWEST_PAIRS = 6

_Result = TypeVar("_Result", bound=Any)


@dataclass(frozen=True)
class Difference:
    """A one-way analysis of variance."""

    measure: str
    means: tuple[float, ...]
    """For each group; NaN if it has nobody with this measure."""
    f: float
    degrees: tuple[int, int]
    p_value: float
    p_corrected: float = 1.0


def permutations(values: NDArray[Any], count: int = N_PERMUTATIONS) -> NDArray[Any]:
    """Return rows: the values as they are, then `count` times permuted."""
    shuffled = np.random.default_rng(0).permuted(np.tile(values, (count, 1)), axis=1)
    return np.vstack([values, shuffled])


def share_reaching(statistics: Array, observed: float) -> float:
    return float(f"{np.mean(statistics >= observed - 1e-9 * abs(observed)):.3g}")


def holm(results: Sequence[_Result]) -> list[_Result]:
    """Return a family of results, with `p_corrected` set from their `p_value`."""
    if not results:
        return []
    corrected = multipletests([result.p_value for result in results], method="holm")[1]
    return [
        replace(result, p_corrected=float(f"{p:.3g}"))
        for result, p in zip(results, corrected, strict=True)
    ]


def anova(measure: str, values: Array, y: Indices) -> Difference | None:
    """Compare the people whose value is known; None unless two groups each have two of them."""
    known = np.isfinite(values)
    if np.count_nonzero(np.bincount(y[known]) > 1) < 2:
        return None
    ratios = _f_ratios(values[known, None], y[known])[:, 0]
    return _difference(measure, values, y, ratios)


def paired_anova(measure: str, pairs: Array) -> Difference | None:
    """Compare two columns within people, by swapping each person's; None if too few have both."""
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if len(pairs) < FEWEST_PAIRS:
        return None
    changes = pairs[:, 0] - pairs[:, 1]
    signs = np.random.default_rng(0).choice([-1, 1], (N_PERMUTATIONS, len(changes)))
    shifts = np.abs(np.vstack([changes, signs * changes]).mean(axis=1))
    f = float(f"{len(changes) * shifts[0] ** 2 / (changes.var(ddof=1) + 1e-12):.4g}")
    means = tuple(pairs.mean(axis=0).round(4).tolist())
    return Difference(measure, means, f, (1, len(changes) - 1), share_reaching(shifts, shifts[0]))


def interaction(measure: str, values: Array, y: Indices) -> Difference | None:
    """Test group by column in a mixed ANOVA: whether groups differ in their profile over columns.

    Whole people are permuted, so columns may be correlated and unequally spread. None unless two
    groups each have two people who are known throughout. It has no means.
    """
    known = np.isfinite(values).all(axis=1)
    if np.count_nonzero(np.bincount(y[known]) > 1) < 2:
        return None
    profiles = values[known] - values[known].mean(axis=1, keepdims=True)
    profiles -= profiles.mean(axis=0)
    dealt, labels = permutations(y[known]), np.unique(y[known])
    members = ((dealt == label).astype(np.float64) for label in labels)
    between = np.sum([((m @ profiles) ** 2).sum(axis=1) / m[0].sum() for m in members], axis=0)
    steps = values.shape[1] - 1
    degrees = ((len(labels) - 1) * steps, (len(profiles) - len(labels)) * steps)
    within = max((profiles**2).sum() - between[0], 1e-12)
    f = float(f"{between[0] / within * degrees[1] / degrees[0]:.4g}")
    return Difference(measure, (), f, degrees, share_reaching(between, between[0]))


def feature_differences(table: Table) -> list[Difference]:
    """Compare every feature, largest difference first.

    Each is corrected by the largest F of any feature in each permutation (Westfall and Young 1993).
    """
    values = table.medians
    ratios = _f_ratios(values, table.y)
    largest = ratios.max(axis=1)
    differences = [
        replace(
            _difference(feature.name, column, table.y, each),
            p_corrected=share_reaching(largest, each[0]),
        )
        for feature, column, each in zip(table.features, values.T, ratios.T, strict=True)
    ]
    return sorted(differences, key=lambda difference: -difference.f)


def _difference(measure: str, values: Array, y: Indices, ratios: Array) -> Difference:
    known = np.isfinite(values)
    members = [values[known & (y == label)] for label in range(y.max() + 1)]
    means = tuple(float(f"{each.mean():.4g}") if len(each) else np.nan for each in members)
    n_groups = len(np.unique(y[known]))
    degrees = (n_groups - 1, int(known.sum()) - n_groups)
    f = float(f"{ratios[0]:.4g}")
    return Difference(measure, means, f, degrees, share_reaching(ratios, ratios[0]))


def _f_ratios(values: Array, y: Indices) -> Array:
    """Map (n_people, n_measures) to a row of F for the true groups, then for each permutation.

    Each measure counts only the people for whom it is known.
    """
    known = np.isfinite(values)
    centred = np.nan_to_num(values - known_median(values))
    n_known = known.sum(axis=0)
    centred -= known * centred.sum(axis=0) / n_known
    dealt = permutations(y)
    between, n_groups = np.zeros((2, len(dealt), len(n_known)))
    for members in ((dealt == label).astype(np.float64) for label in np.unique(y)):
        sizes = members @ known
        between += (members @ centred) ** 2 / np.maximum(sizes, 1)
        n_groups += sizes > 0
    share = between / ((centred**2).sum(axis=0) + 1e-300)
    degrees = (n_known - n_groups) / np.maximum(n_groups - 1, 1)
    return np.asarray(degrees * share / np.maximum(1 - share, 1e-9))
