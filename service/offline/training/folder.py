"""Evaluates a recipe on a dataset, fits it to all of it, and writes the model's folder."""

import hashlib
import tempfile
from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from insula.dsp.errors import InputError
from insula.models.card import CARD_FILE, ONNX_FILE, REPORT_FILE, Card
from insula.models.evaluation import evaluate
from insula.models.evaluation.progress import Progress
from insula.models.evaluation.tries import threshold_of
from insula.models.recipe import Recipe
from insula.models.runtime import Model
from insula.service.offline.training.dataset import Dataset
from insula.service.offline.training.report import write_report


def train(
    recipe: Recipe,
    dataset: Dataset,
    folder: Path,
    *,
    leave_one_out: bool = False,
    tries: int = 1,
    progress: Progress = lambda done, total: None,
) -> Card:
    """A model that is already in `folder` stays whole until the new one is known to run."""
    examples = dataset.examples
    evaluation = evaluate(
        recipe,
        examples,
        leave_one_out=leave_one_out,
        threshold=threshold_of(tries),
        progress=lambda done, total: progress(done, total + 1),
    )
    graph = recipe.export(examples).SerializeToString()
    scores = evaluation.scores
    if scores.validated and dataset.assumes_one_person:
        caveat = "This holds only if all of the recordings are one person's."
        scores = replace(scores, verdict=f"{scores.verdict} {caveat}")
    card = Card.of(
        scores,
        recipe=recipe.name,
        inputs=examples.inputs,
        settings=recipe.settings,
        labels=dataset.labels,
        simulated=dataset.simulated,
        trained_on=dataset.files,
        tries=tries,
        notes=(*dataset.notes, *_tries_note(tries)),
        onnx_sha256=hashlib.sha256(graph).hexdigest(),
    )
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as name:
        draft = Path(name)
        (draft / ONNX_FILE).write_bytes(graph)
        card.write(draft)
        write_report(draft / REPORT_FILE, card, examples, evaluation)
        Model.load(draft)
        for file in (REPORT_FILE, ONNX_FILE, CARD_FILE):
            (draft / file).replace(folder / file)
    progress(1, 1)
    return card


def next_try(folder: Path, classes: Sequence[str]) -> int:
    """Go on counting from a model of these classes in `folder` that was not validated."""
    try:
        card = Card.read(folder)
    except InputError:
        return 1
    if card.validated or set(card.classes) != set(classes):
        return 1
    return card.tries + card.was_tested


def _tries_note(tries: int) -> list[str]:
    note = (
        f"This is try {tries}, so p must be below {threshold_of(tries):.2g}: "
        "with enough tries, a useless model would pass by luck."
    )
    return [note] if tries > 1 else []
