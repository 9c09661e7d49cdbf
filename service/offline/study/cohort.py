"""Who is in a study: the rows of a manifest, gathered by person and checked."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from insula.dsp.arrays import Array, Indices
from insula.dsp.errors import InputError
from insula.service.limits import MAX_STUDY_GROUPS, MAX_STUDY_SCORES
from insula.service.sources.files.tables import Entry, labels_beside, read_manifest

# Files that hold part of the recording that a header beside them names.
_PARTS = (".eeg", ".dat", ".vmrk", ".fdt")

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Source:
    """A recording, known by what it holds."""

    path: Path
    signal_digest: str
    labels_digest: str

    @classmethod
    def of(cls, path: Path) -> "Source":
        if not path.exists():
            raise InputError(f"{path}: no such file. Check the manifest's column file.")
        beside = (path.with_suffix(case(end)) for end in _PARTS for case in (str.lower, str.upper))
        parts = sorted(path.rglob("*")) if path.is_dir() else [path, *beside]
        return cls(path, _digest(parts), _digest(filter(None, [labels_beside(path)])))


@dataclass(frozen=True)
class Person:
    name: str
    group: str
    sources: tuple[Source, ...]
    scores: dict[str, float]
    """Only those that are known."""


@dataclass(frozen=True)
class Cohort:
    manifest: Path
    people: tuple[Person, ...]
    covariates: tuple[str, ...] = ()
    """The columns of numbers that the signals are set beside, and that are no scores."""

    @classmethod
    def read(
        cls, manifest: Path, groups: Sequence[str] = (), covariates: Sequence[str] = ()
    ) -> "Cohort":
        """People are put in the order of their names, so that the order of rows changes nothing.

        If `groups` are named, the people of any other are left out. A recording in place of the
        manifest is a cohort of one.
        """
        is_one = manifest.suffix.casefold() == ".xdf"
        entries = [Entry(manifest.stem, manifest, "all")] if is_one else read_manifest(manifest)
        groups = _chosen(manifest, "group", groups, [entry.group for entry in entries])
        rows: dict[str, list[Entry]] = {}
        for entry in entries:
            rows.setdefault(entry.participant, []).append(entry)
        kept = (own for _, own in sorted(rows.items()) if _is_in(own, groups))
        cohort = cls(manifest, tuple(_person(manifest, own) for own in kept))
        cohort._refuse_repeats()
        cohort._refuse_excess("groups", len(cohort.groups), MAX_STUDY_GROUPS)
        cohort._refuse_excess("columns of scores", len(cohort.scores), MAX_STUDY_SCORES)
        columns = ["_".join(name.split()) for name in covariates]
        return replace(
            cohort, covariates=_chosen(manifest, "column of numbers", columns, cohort.scores)
        )

    @property
    def groups(self) -> dict[str, int]:
        """How many people each group has."""
        return dict(sorted(Counter(person.group for person in self.people).items()))

    @property
    def y(self) -> Indices:
        """Each person's index into `groups`."""
        groups = list(self.groups)
        return np.array([groups.index(person.group) for person in self.people])

    @property
    def scores(self) -> dict[str, Array]:
        """Each score of every person; NaN where it is unknown."""
        names = dict.fromkeys(name for person in self.people for name in person.scores)
        return {name: self._column(name) for name in names if name not in self.covariates}

    @property
    def covariate_values(self) -> Array:
        """(n_people, n_covariates); NaN where unknown."""
        columns = [self._column(name) for name in self.covariates]
        return np.reshape(columns, (len(columns), len(self.people))).T

    @property
    def each_file(self) -> list[list[Source]]:
        """Every recording as a batch of its own, person by person."""
        return [[source] for person in self.people for source in person.sources]

    def by_person(self, of_each_file: Sequence[_Item]) -> list[list[_Item]]:
        """Gather what was measured from `each_file` into a list for each person."""
        remaining = iter(of_each_file)
        return [[next(remaining) for _ in person.sources] for person in self.people]

    def only(self, kept: Sequence[bool]) -> "Cohort":
        return replace(self, people=tuple(self.people[index] for index in np.flatnonzero(kept)))

    def require_groups(
        self, remedy: str = "Give two groups or more, of at least four people each"
    ) -> None:
        """Refuse a cohort in which someone could not be left out without their whole group."""
        if len(self.groups) < 2 or min(self.groups.values()) < 2:
            sizes = ", ".join(f"{name}: {count}" for name, count in self.groups.items()) or "none"
            raise InputError(
                f"{self.manifest}: too few people to compare groups ({sizes}). {remedy}."
            )

    def _column(self, name: str) -> Array:
        return np.array([person.scores.get(name, np.nan) for person in self.people])

    def _refuse_repeats(self) -> None:
        seen: dict[str, Path] = {}
        for source in (source for person in self.people for source in person.sources):
            if source.signal_digest in seen:
                raise InputError(
                    f"{self.manifest}: {source.path.name} is the same recording as "
                    f"{seen[source.signal_digest].name} in another row. List each recording once."
                )
            seen[source.signal_digest] = source.path

    def _refuse_excess(self, what: str, count: int, most: int) -> None:
        if count > most:
            raise InputError(f"{self.manifest}: it has {count} {what}. Give at most {most}.")


def _chosen(
    manifest: Path, what: str, wanted: Sequence[str], offered: Iterable[str]
) -> tuple[str, ...]:
    """Return the wanted names once each, as the manifest spells them."""
    spellings = {name.casefold(): name for name in offered}
    for name in wanted:
        if name.casefold() not in spellings:
            remedy = f"Choose from {', '.join(spellings.values())}" if spellings else "Add one"
            raise InputError(f"{manifest}: it has no {what} called {name!r}. {remedy}.")
    return tuple(dict.fromkeys(spellings[name.casefold()] for name in wanted))


def _is_in(rows: Sequence[Entry], groups: Sequence[str]) -> bool:
    return not groups or any(row.group in groups for row in rows)


def _person(manifest: Path, rows: Sequence[Entry]) -> Person:
    name = rows[0].participant
    if len(groups := sorted({row.group for row in rows})) > 1:
        raise InputError(
            f"{manifest}: {name} is in the groups {' and '.join(groups)}. Give each person one; "
            "to compare conditions within people, use `insula train`."
        )
    given = ((key, [row.scores[key] for row in rows]) for key in rows[0].scores)
    known = {key: [each for each in values if math.isfinite(each)] for key, values in given}
    scores = {key: float(np.mean(values)) for key, values in known.items() if values}
    return Person(name, groups[0], tuple(Source.of(row.file) for row in rows), scores)


def _digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in filter(Path.is_file, paths):
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
