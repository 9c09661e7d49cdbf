"""A training from start to end, as `insula train` or a calibration orders it.

Run as a module, it is the job that a calibration starts.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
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
from insula.service.offline.training.folder import next_try, train
from insula.service.offline.training.people import as_named, of_participant
from insula.service.offline.training.runs import Run
from insula.service.sources.files.tables import is_labels, read_takes

MAX_TRIES = 10_000


class Order(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    """Each field is the option of that name."""

    recipe: str
    files: list[str]
    out: str
    manifest: str | None = None
    visits: list[str] | None = None
    """The visit of each file. Whole visits are then left out."""
    tries: Annotated[int, Meta(ge=1, le=MAX_TRIES)] | None = None
    """Which try this is. By default, it follows on from a model in `out` that failed its test."""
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
    config = load_config(Path(order.config) if order.config else None)
    dataset = gather(recipe, list(_runs(order)), parse_classes(order.classes), config)
    tries = order.tries or next_try(out, dataset.examples.classes)
    return train(
        recipe, dataset, out, leave_one_out=order.leave_one_out, tries=tries, progress=progress
    )


def _runs(order: Order) -> Iterator[Run]:
    if bool(order.files) == bool(order.manifest):
        raise InputError("give either recordings, or a --manifest that lists them.")
    read = partial(Run.read, rate_hz=order.rate_hz, columns=order.columns)
    for path, participant, visit in read_takes(Path(order.manifest)) if order.manifest else ():
        yield replace(of_participant(read(path), participant), visit=visit)
    takes = list(zip(order.files, order.visits or [""] * len(order.files), strict=True))
    recordings = [take for take in takes if not is_labels(take[0])]
    for file, visit in recordings or takes:
        yield replace(as_named(read(Path(file))), visit=visit)


if __name__ == "__main__":
    do_job(Order, lambda order, progress: fulfil(order, progress).verdict)
