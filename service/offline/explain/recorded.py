"""The examples that a trained model would see in recordings, each with a class to explain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.models import arousal
from insula.models.card import Card
from insula.models.examples import Examples
from insula.models.runtime import Model
from insula.service.config import Config
from insula.service.offline.explain.arousal import readings
from insula.service.offline.training.dataset import collect, stacked
from insula.service.offline.training.ratings import RATING_PREFIX
from insula.service.offline.training.runs import Example, Run
from insula.service.sources.files.tables import Span

PREDICTION_BATCH = 16


@dataclass(frozen=True)
class Recorded:
    examples: Examples
    files: tuple[str, ...]
    accuracy: float | None
    """The model's, balanced. None without labels, when the classes are its own predictions."""


def cut(model: Model, runs: Sequence[Run], classes: Mapping[str, str], config: Config) -> Recorded:
    """`classes` maps labels to the model's classes, where they differ from those in training."""
    card, files = model.card, tuple(run.path.name for run in runs)
    _refuse_real(model, runs)
    per_run = _examples_per_run(card, runs, config)
    usable = [example for found in per_run for example in found if not example.reason]
    if not usable:
        raise InputError(
            f"{runs[0].path}: nothing to explain: it has no trial or window in which the "
            "model's signals are clean. Check it with `insula analyze --model`."
        )
    known = _known_labels(card, classes)
    labelled = any(example.label in known for example in usable)
    chosen = known if labelled else {example.label: card.classes[0] for example in usable}
    examples = stacked(card.inputs, runs, per_run, chosen)
    numbers = np.array([card.classes.index(name) for name in examples.classes])
    examples = replace(examples, classes=card.classes, y=numbers[examples.y])
    guesses = _predictions(model, examples).argmax(axis=1)
    if not labelled:
        return Recorded(replace(examples, y=guesses), files, None)
    return Recorded(examples, files, float(np.mean((guesses == examples.y) * examples.weights)))


def _refuse_real(model: Model, runs: Sequence[Run]) -> None:
    for run in runs if model.card.simulated else ():
        if not any(chunk.stream.simulated for chunk in run.recording.chunks):
            raise InputError(
                f"{run.path}: {model.name} was trained on simulated people, so it is not applied "
                "to this recording. Give a simulated one, or explain another model."
            )


def _examples_per_run(card: Card, runs: Sequence[Run], config: Config) -> list[list[Example]]:
    if card.recipe == arousal.NAME:
        return [readings(run, config) for run in runs]
    return collect(card.inputs, card.settings, [_spanned(run, card) for run in runs], config)[1]


def _spanned(run: Run, card: Card) -> Run:
    """Windows are cut only inside spans, so a recording that has none becomes one."""
    is_rated = any(text.startswith(RATING_PREFIX) for _, text in run.markers())
    if card.inputs.kind == "trials" or is_rated or run.spans():
        return run
    return replace(run, labels=(Span(0.0, run.recording.duration_s, "unlabelled"),))


def _known_labels(card: Card, classes: Mapping[str, str]) -> dict[str, str]:
    for name in set(classes.values()) - set(card.classes):
        raise InputError(
            f"--classes: the model has no class {name!r}. Choose from {', '.join(card.classes)}."
        )
    return dict(classes) or {name: name for name in card.classes} | card.labels


def _predictions(model: Model, examples: Examples) -> Array:
    starts = range(0, len(examples), PREDICTION_BATCH)
    return np.vstack([model.predict(examples.x[at : at + PREDICTION_BATCH]) for at in starts])
