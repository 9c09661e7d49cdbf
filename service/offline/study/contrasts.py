"""A cohort's epochs as one table, and the Wilcoxon tests of Correia (2021, 4.9) on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from insula.dsp.arrays import Array, Indices, Mask
from insula.dsp.body.features import FEATURE_NAMES
from insula.models.card import Inputs
from insula.models.evaluation.groups import SIGNIFICANCE
from insula.models.examples import Examples
from insula.models.study.ranks import RankTest, rank_sum, signed_rank
from insula.models.study.statistics import FEWEST_PAIRS
from insula.models.study.table import Feature, Table
from insula.service.offline.study.cohort import Cohort
from insula.service.offline.study.epochs import KINDS, LOSS, REWARDS, WIN, Played
from insula.service.offline.study.windows import LEAST_PRESENCE

# From this many people on, each counts once. With fewer, no feature could survive the correction,
# so events are counted instead, and a finding is about these people alone.
FEWEST_PEOPLE = 10
N_LISTED = 5
OUTCOMES, PRIZES = "Loss against win", "Interest against social reward"
BETWEEN_GROUPS = "Between groups"


@dataclass(frozen=True)
class Contrast:
    name: str
    test: str
    unit: str
    """What was counted: `people` or `events`."""
    count: int
    n_differing: int
    """Features with a corrected p under 0.05."""
    features: tuple[RankTest, ...]
    """The clearest."""

    @classmethod
    def of(cls, name: str, test: str, unit: str, count: int, tests: list[RankTest]) -> "Contrast":
        n_differing = sum(each.p_corrected < SIGNIFICANCE for each in tests)
        return cls(name, test, unit, count, n_differing, tuple(tests[:N_LISTED]))


@dataclass(frozen=True)
class Events:
    """Each array has a row for each usable epoch."""

    features: list[str]
    changes: Array
    traces: Array
    kind: NDArray[np.str_]
    reward: NDArray[np.str_]
    person: Indices
    file: Indices

    @classmethod
    def of(cls, people: Sequence[Sequence[Played]]) -> "Events | None":
        """Keep the features that most epochs have. No choice here sees an outcome."""
        files = [(person, each) for person, own in enumerate(people) for each in own]
        rows = [
            (*epoch, person, file)
            for file, (person, each) in enumerate(files)
            for epoch in each.epochs
            if np.isfinite(epoch.change).any()
        ]
        if not rows:
            return None
        kind, reward, changes, traces, person, file = map(np.array, zip(*rows, strict=True))
        used = (np.isfinite(changes).mean(axis=0) >= LEAST_PRESENCE) & np.nan_to_num(changes).any(0)
        kept = np.isfinite(changes[:, used]).any(axis=1)
        columns = (each[kept] for each in (changes[:, used], traces, kind, reward, person, file))
        return cls(np.array(FEATURE_NAMES)[used].tolist(), *columns) if kept.any() else None

    @property
    def outcomes(self) -> dict[str, Mask]:
        return {kind: self.kind == kind for kind in (LOSS, WIN)}

    @property
    def prizes(self) -> dict[str, Mask]:
        return {name: (self.kind == WIN) & (self.reward == name) for name in REWARDS}

    def examples(self, sides: dict[str, Mask]) -> Examples:
        """Where the sides are rewards, each stretch with one is a run, and so is kept whole."""
        first, second = sides.values()
        trial, starts = np.arange(len(self.kind)), self.file[1:] != self.file[:-1]
        if tuple(sides) == REWARDS:
            starts |= self.reward[1:] != self.reward[:-1]
        columns = (
            self.changes,
            second.astype(np.int64),
            trial,
            np.cumsum(np.r_[0, starts]),
            self.person,
        )
        return Examples(Inputs(kind="features"), tuple(sides), *columns)[first | second]

    def means(self, rows: Mask, n_people: int) -> Array:
        """Return each person's mean change over these epochs; NaN where they have none."""
        members = (np.arange(n_people)[:, None] == self.person[rows]).astype(np.float64)
        counts = members @ np.isfinite(self.changes[rows])
        return np.asarray(
            members @ np.nan_to_num(self.changes[rows]) / np.where(counts, counts, np.nan)
        )

    def of_people(self, cohort: Cohort) -> Table:
        """Return each person's mean changes after a loss, a win, and each reward that most had."""
        sides = self.outcomes | {f"{name} reward": rows for name, rows in self.prizes.items()}
        means = np.hstack([self.means(rows, len(cohort.people)) for rows in sides.values()])
        features = tuple(
            Feature(side, f"{name}, {side}") for side in sides for name in self.features
        )
        table = Table(features, list(means[:, None]), tuple(cohort.groups), cohort.y)
        return table.select((np.isfinite(means).mean(axis=0) >= LEAST_PRESENCE).tolist())


def contrasts(events: Events, cohort: Cohort) -> Iterator[Contrast]:
    """Yield every contrast that there are enough people or events for."""
    n_people = len(cohort.people)
    losses, wins = (events.means(rows, n_people) for rows in events.outcomes.values())
    if paired := _of_people(OUTCOMES, events, losses - wins, FEWEST_PEOPLE):
        yield paired
    elif len(matches := events.examples(events.outcomes)) >= FEWEST_PAIRS:
        tests = rank_sum(events.features, np.asarray(matches.x, float), matches.y, matches.person)
        yield Contrast.of(OUTCOMES, "rank-sum", "events", len(matches), tests)
    # One reward holds for many matches in a row, so its events are no independent draws.
    interest, social = (events.means(rows, n_people) for rows in events.prizes.values())
    if paired := _of_people(PRIZES, events, interest - social, FEWEST_PAIRS):
        yield paired
    for kind in KINDS:
        name, rows = f"{kind.capitalize()} against its baseline", events.kind == kind
        if paired := _of_people(name, events, events.means(rows, n_people), FEWEST_PEOPLE):
            yield paired
        elif (count := int(rows.sum())) >= FEWEST_PAIRS:
            tests = signed_rank(events.features, events.changes[rows])
            yield Contrast.of(name, "signed-rank", "events", count, tests)
    table = events.of_people(cohort)
    if len(table.groups) > 1 and min(cohort.groups.values()) > 1 and table.features:
        names = [feature.name for feature in table.features]
        tests = rank_sum(names, table.medians, table.y, np.zeros_like(table.y))
        yield Contrast.of(BETWEEN_GROUPS, "rank-sum", "people", n_people, tests)


def _of_people(name: str, events: Events, differences: Array, fewest: int) -> Contrast | None:
    known = differences[np.isfinite(differences).any(axis=1)]
    if len(known) < fewest:
        return None
    return Contrast.of(
        name, "signed-rank", "people", len(known), signed_rank(events.features, known)
    )
