"""The features of one recording, and how those of a cohort become one table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from insula.dsp.arrays import Array
from insula.models.study.table import Feature, Table
from insula.service.offline.study.cohort import Cohort

# A feature is used if it is known for this share of the people. Lower fills in more by guessing.
LEAST_PRESENCE = 0.75


@dataclass(frozen=True)
class Windows:
    features: tuple[Feature, ...]
    values: Array
    """(n_windows, n_features); NaN where unknown."""

    def columns(self, features: Sequence[Feature]) -> Array:
        """Return these features, of the windows that know any of them."""
        where = {feature: column for column, feature in enumerate(self.features)}
        padded = np.column_stack([self.values, np.full(len(self.values), np.nan)])
        values = padded[:, [where.get(feature, -1) for feature in features]]
        return np.asarray(values[np.isfinite(values).any(axis=1)])


@dataclass(frozen=True)
class Tabled:
    cohort: Cohort
    """Only the people who have a usable window."""
    table: Table
    notes: tuple[str, ...]


def tabulate(
    cohort: Cohort,
    people: Sequence[Sequence[Windows]],
    remedy: str = "check their length and signals",
) -> Tabled:
    """Take the windows of each recording of each person. No choice here sees a group."""
    features = tuple(
        dict.fromkeys(name for own in people for each in own for name in each.features)
    )
    everything = Table(features, _stacked(people, features), (), cohort.y)
    known = np.isfinite(everything.medians)
    common = known.sum(axis=0) >= max(LEAST_PRESENCE * known.any(axis=1).sum(), 1)
    kept = tuple(features[column] for column in np.flatnonzero(common))
    usable = [bool(row.any()) for row in known[:, common]]
    analysed = cohort.only(usable)
    analysed.require_groups(f"The rest have no usable window: {remedy}")
    windows = [each for each in _stacked(people, kept) if len(each)]
    table = Table(kept, windows, tuple(analysed.groups), analysed.y)
    return Tabled(analysed, table, tuple(_notes(cohort, usable, everything, table)))


def _stacked(people: Sequence[Sequence[Windows]], features: Sequence[Feature]) -> list[Array]:
    return [np.vstack([each.columns(features) for each in own]) for own in people]


def _notes(cohort: Cohort, usable: Sequence[bool], everything: Table, kept: Table) -> Iterator[str]:
    if absent := cohort.only([not each for each in usable]).people:
        names = ", ".join(person.name for person in absent)
        yield f"Left out, with no usable window of the signals that the others have: {names}."
    for signal in everything.signals:
        n_all, n_kept = (len(table.of_signal(signal).features) for table in (everything, kept))
        if n_kept < n_all:
            yield (
                f"{n_all - n_kept} of {n_all} {signal} features were left out, as under "
                f"{LEAST_PRESENCE:.0%} of the people have them."
            )
