"""Options that several commands share."""

import math
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from insula.dsp.errors import InputError
from insula.service.config import Config, HrMethod, load_config
from insula.service.lsl import Scope
from insula.service.signals import Recording

FilesArgument = Annotated[
    list[Path], typer.Argument(help="A recording, in one file or several: see docs/files.md.")
]
ConfigOption = Annotated[Path | None, typer.Option("--config", help="A TOML file of settings.")]
DataOption = Annotated[
    Path, typer.Option("--data", help="The folder for recordings, models and the database.")
]
DEFAULT_DATA = Path("~/.insula")
ModelsOption = Annotated[
    list[Path] | None, typer.Option("--model", help="A model folder to run. May be repeated.")
]
RateOption = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="The sampling rate of a file with no time column."),
]
ColumnsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=KIND",
        help="What a column holds: a kind such as ppg, or time, or ignore. May be repeated.",
    ),
]
HrMethodOption = Annotated[
    HrMethod | None,
    typer.Option("--hr-method", help="The default tracker, or HEAL-T made causal."),
]
LslOption = Annotated[
    Scope, typer.Option("--lsl", help="Look for LSL streams on this machine, or on the network.")
]
PortOption = Annotated[int, typer.Option("--port", min=0, max=65535, help="0 picks a free port.")]
DEFAULT_PORT = 8400
OriginsOption = Annotated[
    list[str] | None,
    typer.Option("--allow-origin", help="Admit a web page from this origin. May be repeated."),
]
OscOption = Annotated[
    list[str] | None,
    typer.Option("--osc", metavar="HOST:PORT", help="Send events as OSC. May be repeated."),
]
LslOutOption = Annotated[bool, typer.Option("--lsl-out", help="Publish results as LSL outlets.")]
BaselineOption = Annotated[
    str | None,
    typer.Option("--baseline", metavar="START:END", help="The resting span, in seconds."),
]


def config_from(
    path: Path | None,
    hr_method: HrMethod | None = None,
    osc: list[str] | None = None,
    lsl_out: bool = False,
) -> Config:
    """The config file's settings, with those of the command line on top."""
    config = load_config(path)
    targets, lsl_out = (*config.outputs.osc, *(osc or ())), lsl_out or config.outputs.lsl
    try:
        outputs = msgspec.structs.replace(config.outputs, osc=targets, lsl=lsl_out)
    except ValueError as error:
        raise InputError(f"--osc: {error}") from error
    return msgspec.structs.replace(config, hr_method=hr_method or config.hr_method, outputs=outputs)


def baseline_span(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        start_s, end_s = map(float, text.split(":"))
    except ValueError:
        start_s = end_s = math.nan
    if not 0 <= start_s < end_s < math.inf:
        raise InputError(f"--baseline {text}: give START:END in seconds, in order, as in 0:120.")
    return start_s, end_s


def named(files: Path | list[Path]) -> str:
    return str(files) if isinstance(files, Path) else " and ".join(map(str, files))


def telling_notices(pieces: Iterable[Recording], file: Path | list[Path]) -> Iterator[Recording]:
    for piece in pieces:
        for notice in piece.notices:
            print(f"{named(file)}: note: {notice}", file=sys.stderr)
        yield piece
