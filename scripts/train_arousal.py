"""Train the shipped arousal model, and score it on people that it was not trained on.

    python -m scripts.train_arousal [--data DIR] [--out DIR] [--sets hongn ...]

The examples come from the live pipeline itself. It takes about four minutes.
"""

import argparse
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnx
from joblib import Parallel, delayed
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from insula.dsp.arrays import Array, Indices, Mask
from insula.dsp.body.arousal import Evidence
from insula.models import arousal
from insula.models.card import ONNX_FILE, Card, Inputs
from insula.models.evaluation import evaluate
from insula.models.examples import Examples
from insula.models.recipe import Classifier, Estimator, Recipe
from insula.service.offline.explain.arousal import overheard
from insula.service.pipeline.body.arousal import SMOOTHING_S
from insula.service.sources.files import read_recording
from insula.service.sources.files.tables import read_labels

CREDITS = {
    "hongn": "Hongn et al. (2025), Wearable Device Dataset from Induced Stress and Structured "
    "Exercise Sessions, PhysioNet; ODC-By 1.0.",
    "stress-predict": "Iqbal et al. (2022), Stress-Predict dataset; MIT licence.",
}
LIMITS = (
    "Trained on seated adults who wore an Empatica E4 through laboratory tasks. It has not been "
    "tested on children, on patients, or in daily life.",
    "It reads the body's activation, not its cause: excitement, speech, heat and standing up raise "
    "it too. It says nothing of valence, and is no diagnosis.",
    "It is measured from the baseline, so it misleads if the person was not at rest then.",
    "Its three inputs and their time constants were chosen with both sets in view, so the scores "
    "are somewhat optimistic for a new laboratory.",
)
CLASSES = ("calm", "aroused")
INPUTS = Inputs(kind="features", channels=Evidence._fields, step_s=1.0)
SIGNALS = {"both": (1, 1, 1), "heart": (1, 0, 0), "skin": (0, 1, 1)}

# Readings count from after the baseline, and from this long into each labelled span.
BASELINE_S, SETTLE_S = 180, 30
# Neighbouring seconds say nearly the same.
EXAMPLE_STEP = 10
# Higher makes a person at rest cross 0.5 less often, and misses more mild stress.
CALM_WEIGHT = 1.25


@dataclass(frozen=True)
class Person:
    """One row for each second after the baseline."""

    evidence: Array
    valid: Mask
    span: Indices
    """The labelled span that it counts in, or -1."""
    stressed: Mask


def read_person(path: Path) -> Person:
    spans = read_labels(path.with_suffix(".labels.csv"))
    rest = next(span for span in spans if span.label == "baseline")
    rest_s = rest.start_s, min(rest.end_s, rest.start_s + BASELINE_S)
    heard = overheard(
        read_recording(path), setup=lambda context: context.baseline.take_from(*rest_s)
    )
    rows = [(event.t, event.valid, evidence) for event, evidence in heard]
    times, valid, evidence = map(np.array, zip(*rows, strict=True))
    within = np.full(len(times), -1)
    for index, span in enumerate(spans):
        if span.label.startswith(("stress", "baseline", "rest")):
            start_s = max(span.start_s + SETTLE_S, rest_s[1])
            within[(times > start_s) & (times <= span.end_s)] = index
    stressed = np.array([span.label.startswith("stress") for span in spans])[within]
    return Person(evidence, valid, within, stressed)


def examples_of(people: Sequence[Person]) -> Examples:
    parts = []
    for number, person in enumerate(people):
        rows = np.flatnonzero((person.span >= 0) & person.valid)[::EXAMPLE_STEP]
        labels, spans = person.stressed[rows].astype(np.int64), person.span[rows]
        parts.append((person.evidence[rows], labels, 100 * number + spans, spans * 0 + number))
    x, y, trial, who = map(np.concatenate, zip(*parts, strict=True))
    return Examples(INPUTS, CLASSES, x, y, trial, run=who, person=who)


def fit(examples: Examples) -> Classifier:
    """Fit a logistic regression in which every person counts the same, however long their spans."""
    _, group, sizes = np.unique(
        2 * examples.person + examples.y, return_inverse=True, return_counts=True
    )
    scale = examples.x.std(axis=0)
    regression = LogisticRegression(class_weight={0: CALM_WEIGHT, 1: 1.0})
    fitted = regression.fit(examples.x / scale, examples.y, 0.5 / sizes[group])
    fitted.coef_ /= scale
    return Estimator(fitted)


def score(classifier: Classifier, people: Sequence[Person], inputs: Sequence[int]) -> Array:
    """Return the people's mean AUC, balanced accuracy and valid share. Invalid readings count."""
    keep = np.exp(-1 / SMOOTHING_S)
    rows = []
    for person in people:
        raw = classifier.predict(person.evidence * inputs)[:, 1]
        counted = person.span >= 0
        levels = (signal.lfilter([1 - keep], [1, -keep], raw - raw[0]) + raw[0])[counted]
        truth = person.stressed[counted]
        accuracy = balanced_accuracy_score(truth, levels >= 0.5)
        rows.append((roc_auc_score(truth, levels), accuracy, person.valid[counted].mean()))
    return np.asarray(np.mean(rows, axis=0))


def time_alone(people: Sequence[Person]) -> float:
    """Return the people's mean AUC for elapsed time, in whichever direction suits their set.

    They all follow one timetable, so a clock tells stress from calm too.
    """
    truths = (person.stressed[person.span >= 0] for person in people)
    auc = float(np.mean([roc_auc_score(truth, np.arange(len(truth))) for truth in truths]))
    return max(auc, 1 - auc)


def across_sets(sets: dict[str, list[Person]]) -> list[str]:
    """Describe how a model trained on the other sets does on each."""
    lines = []
    for name, people in sets.items():
        if others := [person for other in sets if other != name for person in sets[other]]:
            classifier = fit(examples_of(others))
            scores = {key: score(classifier, people, kept) for key, kept in SIGNALS.items()}
            figures = "; ".join(f"{key} {a:.3f} / {b:.3f}" for key, (a, b, _) in scores.items())
            lines.append(
                f"On {name}, when trained without it (mean of each person's AUC / balanced "
                f"accuracy): {figures}. {scores['both'][2]:.1%} of readings were valid. "
                f"Elapsed time alone has an AUC of {time_alone(people):.2f} there."
            )
    return lines


def write_model(sets: dict[str, list[Person]], folder: Path) -> Card:
    recipe = Recipe(name=arousal.NAME, inputs=INPUTS, fit=fit)
    examples = examples_of([person for people in sets.values() for person in people])
    card = Card.of(
        evaluate(recipe, examples).scores,
        recipe=recipe.name,
        inputs=INPUTS,
        trained_on=tuple(CREDITS[name] for name in sets),
        notes=(*across_sets(sets), *LIMITS),
    )
    folder.mkdir(parents=True, exist_ok=True)
    onnx.save(recipe.export(examples), folder / ONNX_FILE)
    card.write(folder)
    return card


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("INSULA_DATA", "data"))
    parser.add_argument("--out", type=Path, default=arousal.FOLDER)
    parser.add_argument("--sets", nargs="+", choices=list(CREDITS), default=list(CREDITS))
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    sets = {}
    for name in options.sets:
        folder = options.data / "arousal" / name
        if not (paths := sorted(folder.glob("*.zip"))):
            parser.error(f"{folder} has no recordings. Set INSULA_DATA, or pass --data.")
        sets[name] = Parallel(options.jobs)(map(delayed(read_person), paths))
    card = write_model(sets, options.out)
    print(card.verdict, *card.notes[: -len(LIMITS)], sep="\n")


if __name__ == "__main__":
    main()
