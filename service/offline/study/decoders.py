"""What `decoding` measures in one person: their decoder, their answers and their responses."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from insula.dsp.arrays import Array, Indices
from insula.dsp.errors import InputError
from insula.models.card import Inputs, Scores
from insula.models.evaluation import evaluate
from insula.models.recipe import Recipe
from insula.models.recipes import load_recipe
from insula.models.study.relevance import window_shares
from insula.service.events.core import is_stimulus
from insula.service.names import UNNAMED
from insula.service.offline.study.options import Options
from insula.service.offline.study.origin import Origin
from insula.service.offline.training.dataset import gather
from insula.service.offline.training.runs import Run

ANSWER_PREFIX = "answer:"


@dataclass(frozen=True)
class Decoded:
    inputs: Inputs
    scores: Scores
    answers: Indices
    """Counts: a row for each class shown; a column for each answered, and one for any other."""
    erps_uv: Array
    """(n_samples, n_channels, n_classes)."""
    relevance: Array
    """Each window's share of what the decoder relies on; NaN unless it is validated."""
    notes: tuple[str, ...]
    origin: Origin

    @property
    def answer_accuracy(self) -> float:
        """Balanced, as the decoder's is; NaN unless every class was answered."""
        shown = self.answers.sum(axis=1)
        return float(np.mean(self.answers.diagonal() / shown)) if shown.all() else np.nan


def decoder_recipe(options: Options) -> Recipe:
    recipe = load_recipe(options.decoder)
    if recipe.inputs.kind != "trials":
        raise InputError(f"--decoder {options.decoder}: it decodes no trials. Choose erp.")
    return recipe.taking(channels=options.channels)


def measure(paths: Sequence[Path], options: Options) -> Decoded:
    """Take all of one person's runs."""
    runs = [_as_one_person(options.read(path)) for path in paths]
    recipe = decoder_recipe(options)
    dataset = gather(recipe, runs, options.classes, options.config)
    examples = dataset.examples
    evaluation = evaluate(recipe, examples)
    means = [examples.x[examples.y == label].mean(axis=0) for label in range(len(examples.classes))]
    return Decoded(
        examples.inputs,
        evaluation.scores,
        count_answers(runs, examples.classes, options.classes),
        np.stack(means, axis=-1),
        window_shares(recipe, examples, evaluation.folds if evaluation.scores.validated else None),
        dataset.notes,
        Origin.of(runs),
    )


def count_answers(
    runs: Sequence[Run], classes: Sequence[str], class_of: Mapping[str, str]
) -> Indices:
    """An answer may give the stimulus's label or its class, in any case."""
    labels = class_of or dict(zip(classes, classes, strict=True))
    rows = {label: classes.index(name) for label, name in labels.items()}
    spellings = {name: index for index, name in enumerate(classes)} | rows
    columns = {text.casefold(): index for text, index in spellings.items()}
    counts = np.zeros((len(classes), len(classes) + 1), dtype=np.int64)
    for shown, answer in (pair for run in runs for pair in _answered(run)):
        if shown in rows:
            counts[rows[shown], columns.get(answer.strip().casefold(), -1)] += 1
    return counts


def _answered(run: Run) -> Iterator[tuple[str, str]]:
    """Yield each stimulus that was answered before the next, with its first answer."""
    markers = run.markers()
    stimuli = sorted((span.start_s, span.label) for span in run.labels)
    stimuli = stimuli or [(t, text) for t, text in markers if is_stimulus(text)]
    last = 0
    for t, text in markers:
        count = bisect_right(stimuli, t, key=lambda stimulus: stimulus[0])
        if text.startswith(ANSWER_PREFIX) and count > last:
            last = count
            yield stimuli[count - 1][1], text.removeprefix(ANSWER_PREFIX)


def _as_one_person(run: Run) -> Run:
    """The manifest says whose a file is, whatever the file itself says."""
    return replace(run, recording=replace(run.recording, participant=UNNAMED))
