"""Accuracy of the EEG recipes on real recordings, and the time to train: needs INSULA_DATA."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from bench.harness import real_data, show
from insula.dsp.arrays import Array, Indices
from insula.models.evaluation import evaluate
from insula.models.evaluation.folds import cross_validate, plan_folds
from insula.models.evaluation.metrics import auc, balanced_accuracy
from insula.models.recipe import Recipe
from insula.models.recipes import load_recipe
from insula.service.offline.training.dataset import gather
from insula.service.offline.training.runs import Run

HEADBAND_REGIONS = ("left-anterior", "right-anterior", "left-posterior", "right-posterior")


def held_out(recipe: Recipe, runs: Sequence[Run]) -> tuple[Indices, Array]:
    """Return the labels and cross-validated probabilities from which a card's scores come."""
    examples = recipe.prepared(gather(recipe, runs).examples)
    folds = plan_folds(examples)
    assert folds is not None
    return examples.y, cross_validate(recipe, examples, folds)


def people(folder: Path) -> Iterator[tuple[str, list[Run]]]:
    for person in sorted(folder.glob("subject*")):
        yield person.name, [Run.read(path) for path in sorted(person.glob("*.csv.gz"))]


def faces(folder: Path, names: Sequence[str]) -> None:
    for person, runs in people(folder):
        for name in names:
            show(f"{name}, n170 {person}", auc(*held_out(load_recipe(name), runs)), "AUC")
        for region in HEADBAND_REGIONS if person == "subject1" else ():
            score = auc(*held_out(load_recipe("category").taking(channels=(region,)), runs))
            show(f"category, n170 {person}, {region}", score, "AUC")


def pictures(folder: Path, names: Sequence[str]) -> None:
    """Each file is one person. The time is that of a card's scores, its test and the last fit."""
    runs = [Run.read(path) for path in sorted(folder.glob("*.csv.gz"))]
    for recipe in map(load_recipe, names):
        examples = gather(recipe, runs, {"1": "first", "2": "second", "3": "second"}).examples
        recipe.fit(examples[examples.run == 0])  # Libraries finish loading at their first use.
        start = time.process_time()
        score = evaluate(recipe, examples).scores.auc
        recipe.export(examples)
        show(f"{recipe.name}, pictures", score, "AUC", "0.85")
        show(
            f"{recipe.name}, pictures: tested and trained", time.process_time() - start, "s of CPU"
        )


def states(folder: Path) -> None:
    for person, runs in people(folder):
        score = balanced_accuracy(*held_out(load_recipe("state"), runs))
        show(f"state, mental-state {person}", score, "bal. acc.", "0.80")


def valence(folder: Path) -> None:
    runs = [Run.read(path) for path in sorted(folder.glob("*.edf"))]
    for name in ("asymmetry", "state"):
        scores = [balanced_accuracy(*held_out(load_recipe(name), [run])) for run in runs]
        listed = " ".join(f"{score:.2f}" for score in scores)
        show(f"{name}, dasps valence ({listed})", float(np.mean(scores)), "bal. acc.")


def training_time(files: Sequence[Path]) -> None:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "insula.service.cli", "train", "erp", "--out", out]
        start = time.perf_counter()
        subprocess.run([*command, *files], check=True, capture_output=True)
        show("insula train erp, n170 subject1", time.perf_counter() - start, "s", "30")


def main() -> None:
    """The ConvNet takes another ten seconds: ask for it with `--convnet`."""
    folder = real_data("eeg")
    convnet = ["convnet"] * ("--convnet" in sys.argv)
    faces(folder / "n170", ["erp", "category", *convnet])
    pictures(folder / "pictures", ["erp", *convnet])
    states(folder / "mental-state")
    valence(folder / "dasps")
    training_time(sorted(folder.glob("n170/subject1/*.csv.gz")))


if __name__ == "__main__":
    main()
