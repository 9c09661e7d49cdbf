"""`insula train`: labelled recordings in, a model folder out."""

from pathlib import Path
from typing import Annotated

import typer

from insula.models.recipes import recipe_names
from insula.service.cli._options import ColumnsOption, ConfigOption, RateOption


def command(
    recipe: Annotated[str, typer.Argument(help=f"One of: {', '.join(recipe_names())}.")],
    out: Annotated[Path, typer.Option(help="The model folder to write.")],
    files: Annotated[list[Path] | None, typer.Argument(help="Recordings: each is one run.")] = None,
    manifest: Annotated[
        Path | None,
        typer.Option(help="In place of recordings, a table of participant,file and perhaps visit."),
    ] = None,
    tries: Annotated[
        int | None,
        typer.Option(min=1, help="Which try this is. By default, counted on from --out."),
    ] = None,
    classes: Annotated[
        str | None, typer.Option(help="Labels to use, and their names, as in 1=house,2=face.")
    ] = None,
    channels: Annotated[
        str | None, typer.Option(help="Electrodes or scalp regions, as in Cz,left-posterior.")
    ] = None,
    prestimulus_s: Annotated[
        float,
        typer.Option(
            "--prestimulus", min=0, max=2, help="Subtract the mean of these seconds before a trial."
        ),
    ] = 0.0,
    leave_one_out: Annotated[
        bool, typer.Option("--leave-one-out", help="Hold out each trial alone. Slower.")
    ] = False,
    architecture: Annotated[
        str | None,
        typer.Option(help="For convnet: compact (the default), thesis or thesis-original."),
    ] = None,
    whitening: Annotated[
        str | None, typer.Option(help="For convnet: spatial (the default) or trial.")
    ] = None,
    target: Annotated[
        str | None, typer.Option(help="For body: label, or the rating of arousal or valence.")
    ] = None,
    config: ConfigOption = None,
    rate_hz: RateOption = None,
    columns: ColumnsOption = None,
) -> None:
    """Train a model on markers, or on the spans in NAME.labels.csv, and test it against chance."""
    from insula.models.card import REPORT_FILE
    from insula.service.cli._progress import long_progress
    from insula.service.offline.training.order import Order, fulfil

    order = Order(
        recipe=recipe,
        files=list(map(str, files or ())),
        manifest=str(manifest) if manifest else None,
        tries=tries,
        out=str(out),
        classes=classes,
        channels=channels,
        prestimulus_s=prestimulus_s,
        leave_one_out=leave_one_out,
        settings={"architecture": architecture, "whitening": whitening, "target": target},
        config=str(config) if config else None,
        rate_hz=rate_hz,
        columns=columns,
    )
    with long_progress("Training") as progress:
        card = fulfil(order, progress)
    print(*card.notes, card.verdict, f"Report: {out / REPORT_FILE}", sep="\n")
