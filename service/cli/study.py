"""`insula study`: a manifest of people in, a report and a card out."""

import importlib
from pathlib import Path
from typing import Annotated, cast

import typer

from insula.dsp.errors import InputError
from insula.service.cli._options import ColumnsOption, ConfigOption, RateOption
from insula.service.offline.study import RECIPES

WINDOW_RANGE_S = (10, 86_400)
REFERENCES = ("average", "linked", "none")


def command(
    recipe: Annotated[str, typer.Argument(help=f"One of: {', '.join(RECIPES)}.")],
    manifest: Annotated[
        Path, typer.Argument(help="A table: participant,file,group, then scores. Or one XDF file.")
    ],
    out: Annotated[Path, typer.Option(help="The folder for report.html and card.json.")],
    groups: Annotated[
        str | None, typer.Option(help="Compare only these groups, as in patient,control.")
    ] = None,
    covariates: Annotated[
        str | None, typer.Option(help="Ask whether signals add to these columns, as in age,bmi.")
    ] = None,
    window: Annotated[
        float | None, typer.Option(metavar="S", help="For wristband: each window's length.")
    ] = None,
    channels: Annotated[
        str | None, typer.Option(help="For EEG: electrodes or regions, as in Cz,left-posterior.")
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(help="For eeg-markers: average, linked or none (the device's own)."),
    ] = None,
    classes: Annotated[
        str | None, typer.Option(help="For decoding: the stimuli, as in 1=house,2=face.")
    ] = None,
    decoder: Annotated[
        str | None, typer.Option(help="For decoding: erp (the default), category or convnet.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="How many processes to use, if not one a core.")
    ] = None,
    config: ConfigOption = None,
    rate_hz: RateOption = None,
    columns: ColumnsOption = None,
) -> None:
    """Ask whether groups of people differ, leaving whole people out. It writes no model."""
    _check_options(
        recipe,
        window=window,
        channels=channels,
        classes=classes,
        decoder=decoder,
        reference=reference,
    )
    if reference not in (None, *REFERENCES):
        raise InputError(f"there is no reference {reference!r}. Choose {', '.join(REFERENCES)}.")
    if window is not None and not WINDOW_RANGE_S[0] <= window <= WINDOW_RANGE_S[1]:
        raise InputError("--window {:g}: give from {} to {} s.".format(window, *WINDOW_RANGE_S))

    from joblib import cpu_count

    from insula.dsp.eeg.options import Reference
    from insula.models.card import REPORT_FILE
    from insula.service.cli._progress import progress_bar
    from insula.service.config import load_config
    from insula.service.offline.study.cohort import Cohort
    from insula.service.offline.study.folder import CACHE_FOLDER, check_folder, write_folder
    from insula.service.offline.study.options import Options
    from insula.service.offline.study.workers import Workers
    from insula.service.offline.training.dataset import parse_classes

    check_folder(out)
    options = Options(
        config=load_config(config),
        rate_hz=rate_hz,
        columns=tuple(columns or ()),
        window_s=window,
        channels=_names(channels),
        reference=cast(Reference | None, reference),
        classes=parse_classes(classes),
        decoder=decoder or Options.decoder,
    )
    cohort = Cohort.read(manifest, _names(groups), _names(covariates))
    workers = Workers(out / CACHE_FOLDER, min(jobs or cpu_count(), cpu_count()), progress_bar)
    module = importlib.import_module(f"insula.service.offline.study.{recipe.replace('-', '_')}")
    card, report = module.study(cohort, options, workers)
    write_folder(out, card, report)
    print(*card.notes, card.verdict, f"Report: {out / REPORT_FILE}", sep="\n")


def _names(text: str | None) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, (text or "").split(","))))


def _check_options(recipe: str, **given: object) -> None:
    if recipe not in RECIPES:
        raise InputError(f"there is no study {recipe!r}. Choose from {', '.join(RECIPES)}.")
    for name, value in given.items():
        if value is not None and name not in RECIPES[recipe]:
            raise InputError(f"the study {recipe} has no option --{name}. Leave it out.")
