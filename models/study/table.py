"""The features of every person of a cohort, window by window."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array, Indices, Mask
from insula.models.card import Inputs
from insula.models.examples import Examples


class Feature(NamedTuple):
    signal: str
    name: str


@dataclass(frozen=True)
class Table:
    features: tuple[Feature, ...]
    windows: Sequence[Array]
    """For each person, (n_windows, n_features) in the order of time; NaN where unknown."""
    groups: tuple[str, ...]
    y: Indices
    """(n_people,) indices into `groups`."""

    @property
    def signals(self) -> list[str]:
        return list(dict.fromkeys(feature.signal for feature in self.features))

    @cached_property
    def medians(self) -> Array:
        """(n_people, n_features): each person's typical window."""
        return np.array([known_median(each) for each in self.windows])

    def select(self, wanted: Sequence[bool]) -> "Table":
        """Keep the features for which `wanted` is true."""
        columns = np.flatnonzero(wanted)
        features = tuple(self.features[column] for column in columns)
        return replace(self, features=features, windows=[each[:, columns] for each in self.windows])

    def of_signal(self, signal: str) -> "Table":
        return self.select([feature.signal == signal for feature in self.features])

    def of_people(self, kept: Mask) -> "Table":
        """Keep these people, and only the groups that they are in."""
        present, y = np.unique(self.y[kept], return_inverse=True)
        windows = [self.windows[row] for row in np.flatnonzero(kept).tolist()]
        return Table(self.features, windows, tuple(self.groups[label] for label in present), y)

    def examples(self, x: Array) -> Examples:
        """Return one example a person, so that no fold or permutation can split one."""
        people = np.arange(len(self.y))
        return Examples(Inputs(kind="features"), self.groups, x, self.y, people, people, people)


def known_median(rows: Array) -> Array:
    """Return the median along the first axis, of what is not NaN; NaN where nothing is known."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.asarray(np.nanmedian(rows, axis=0))


def stretches(windows: Array, count: int) -> Array:
    """Return the medians of `count` stretches in a row. With fewer windows, some are repeated."""
    starts = np.arange(count + 1) * len(windows) // count
    ends = np.maximum(starts[1:], starts[:-1] + 1)
    return np.array([known_median(windows[a:b]) for a, b in zip(starts, ends, strict=False)])
