"""A training from start to end, as `insula train` or a calibration orders it.

Run as a module, it is the job that a calibration starts.
"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta

from insula.dsp.errors import InputError
from insula.models.card import Card
from insula.models.recipes import load_recipe
from insula.service.config import load_config
from insula.service.jobs import OnProgress, do_job
from insula.service.offline.training.dataset import gather, parse_classes
from insula.service.offline.training.folder import train
from insula.service.offline.training.runs import Run

MAX_TRIES = 10_000


class Order(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    """Each field is the option of that name."""

    recipe: str
    files: list[str]
    out: str
    visits: list[str] | None = None
    """The visit of each file. Whole visits are then left out."""
    tries: Annotated[int, Meta(ge=1, le=MAX_TRIES)] = 1
    classes: str | None = None
    channels: str | None = None
    prestimulus_s: float = 0.0
    leave_one_out: bool = False
    settings: dict[str, str | None] = {}
    """The recipe's own. One that is None keeps its default."""
    config: str | None = None
    rate_hz: float | None = None
    columns: list[str] | None = None


def fulfil(order: Order, progress: OnProgress) -> Card:
    if (out := Path(order.out)).exists() and not out.is_dir():
        raise InputError(f"{out}: this is a file. Give --out a folder.")
    settings = {key: value for key, value in order.settings.items() if value}
    recipe = load_recipe(order.recipe, **settings)
    if order.channels:
        names = map(str.strip, order.channels.split(","))
        recipe = recipe.taking(channels=tuple(filter(None, names)))
    if order.prestimulus_s:
        recipe = recipe.taking(baseline_s=order.prestimulus_s)
    # A pattern such as `take*` also matches the tables of labels.
    files = [file for file in order.files if not file.casefold().endswith(".labels.csv")]
    runs = [
        Run.read(Path(file), rate_hz=order.rate_hz, columns=order.columns)
        for file in files or order.files
    ]
    if order.visits:
        runs = [replace(run, visit=name) for run, name in zip(runs, order.visits, strict=True)]
    config = load_config(Path(order.config) if order.config else None)
    dataset = gather(recipe, runs, parse_classes(order.classes), config)
    return train(
        recipe,
        dataset,
        out,
        leave_one_out=order.leave_one_out,
        tries=order.tries,
        progress=progress,
    )


if __name__ == "__main__":
    do_job(Order, lambda order, progress: fulfil(order, progress).verdict)
