"""Puts the decoders of a cohort side by side: one row a person, in the cohort's order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import mode

import numpy as np
from scipy import stats

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.models.card import Scores
from insula.models.evaluation.groups import SIGNIFICANCE
from insula.models.explain.parts import window_names, windows
from insula.models.scalp import REGIONS, regions
from insula.models.study.erps import Erps
from insula.models.study.table import Feature, Table
from insula.service.offline.study.cohort import Cohort
from insula.service.offline.study.decoders import Decoded

DECODER, ANSWERS = "Decoder accuracy", "Own accuracy"
UNPLACED = "other channels"


@dataclass(frozen=True)
class Pooled:
    cohort: Cohort
    people: Sequence[Decoded]

    def __post_init__(self) -> None:
        first = self.cohort.people[0].name
        for person, decoded in zip(self.cohort.people, self.people, strict=True):
            if decoded.scores.classes != self.classes:
                raise InputError(
                    f"{self.cohort.manifest}: {first} has the stimuli {', '.join(self.classes)}, "
                    f"but {person.name} has {', '.join(decoded.scores.classes)}. Give --classes."
                )
        if not self.channels:
            raise InputError(
                f"{self.cohort.manifest}: no EEG channel is in every person's recordings. "
                "Name the electrodes alike, or study each montage alone."
            )

    @property
    def classes(self) -> tuple[str, ...]:
        return self.people[0].scores.classes

    @cached_property
    def channels(self) -> list[str]:
        """Those that everyone has."""
        each = [person.inputs.channels for person in self.people]
        return [name for name in each[0] if all(name in channels for channels in each)]

    @cached_property
    def accuracies(self) -> dict[str, Array]:
        """Of the decoders; and of the people themselves, if any gave answers."""
        decoder = [p.scores.balanced_accuracy if p.scores.n_folds else np.nan for p in self.people]
        own = np.array([person.answer_accuracy for person in self.people])
        return {DECODER: np.array(decoder)} | ({ANSWERS: own} if np.isfinite(own).any() else {})

    @cached_property
    def pairs(self) -> dict[tuple[str, str], tuple[Array, Array]]:
        """What may go together, as x and y: the two accuracies, and each score with each."""
        own = {name: values for name, values in self.accuracies.items() if name == ANSWERS}
        return {
            (x_name, y_name): (x, y)
            for x_name, x in (own | self.cohort.scores).items()
            for y_name, y in self.accuracies.items()
            if x_name != y_name
        }

    @cached_property
    def length_s(self) -> float:
        """How long most people's trials are."""
        return mode(person.inputs.length_s for person in self.people)

    @property
    def windows(self) -> list[str]:
        return window_names(self.length_s)

    @cached_property
    def relevance(self) -> Array:
        """(n_people, n_windows); NaN where trials of another length move the windows."""
        alike = [[person.inputs.length_s == self.length_s] for person in self.people]
        return np.where(alike, [person.relevance for person in self.people], np.nan)

    @cached_property
    def erps(self) -> Erps:
        """Average the shared channels of each region, over the time that all trials have."""
        where = [region or UNPLACED for region in regions(self.channels)]
        names = [name for name in (*REGIONS, UNPLACED) if name in where]
        members = np.equal.outer(where, names)
        n_samples = min(len(person.erps_uv) for person in self.people)
        waves_uv = [
            p.erps_uv[:n_samples, [p.inputs.channels.index(name) for name in self.channels]]
            for p in self.people
        ]
        means_uv = np.einsum("ptck,cr->ptrk", waves_uv, members / members.sum(axis=0))
        return Erps(means_uv, self.people[0].inputs.rate_hz, names, self.classes)

    def table(self) -> Table:
        """Return what the EEG says of each person: accuracy, relevance, and responses by window."""
        waves_uv = self.erps.waves_uv
        means_uv = [waves_uv[:, span].mean(axis=1) for span in windows(waves_uv.shape[1])]
        columns = [self.accuracies[DECODER], self.relevance, *means_uv]
        rows = np.hstack([each.reshape(len(self.people), -1) for each in columns])
        features = tuple(Feature("eeg", str(column)) for column in range(rows.shape[1]))
        return Table(features, list(rows[:, None]), tuple(self.cohort.groups), self.cohort.y)

    def scores(self) -> Scores:
        """Return the mean decoder's. People are independent, so their tests can be combined."""
        each = [person.scores for person in self.people]
        accuracy, chance = float(np.mean([s.balanced_accuracy for s in each])), each[0].chance
        p_values = [max(scores.p_value, 1e-300) for scores in each]
        p_value = float(f"{stats.combine_pvalues(p_values, 'fisher').pvalue:.3g}")
        return Scores(
            classes=self.classes,
            validated=p_value < SIGNIFICANCE and accuracy > chance,
            balanced_accuracy=round(accuracy, 4),
            interval=_interval(each),
            chance=chance,
            p_value=p_value,
            test="Each person's own permutation test, combined by Fisher's method.",
            auc=round(float(np.mean([scores.auc for scores in each])), 4),
            n_folds=sum(scores.n_folds for scores in each),
            n_examples=sum(scores.n_examples for scores in each),
            n_groups=len(each),
        )


def _interval(each: Sequence[Scores]) -> tuple[float, float]:
    """Student's interval for the mean over people; of one person, their own."""
    if len(each) == 1:
        return each[0].interval
    accuracies = np.array([scores.balanced_accuracy for scores in each])
    margin = stats.t.ppf(0.975, len(each) - 1) * stats.sem(accuracies)
    low, high = np.clip(accuracies.mean() + np.array([-margin, margin]), 0, 1).round(4).tolist()
    return low, high
