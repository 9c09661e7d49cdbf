import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer

from insula.dsp.errors import InputError
from insula.service.cli._options import (
    ColumnsOption,
    ConfigOption,
    HrMethodOption,
    RateOption,
    config_from,
)

if TYPE_CHECKING:
    from insula.service.offline.validation.comparison import Comparison


def command(
    file: Annotated[Path, typer.Argument(help="A recording, or a folder of them.")],
    reference: Annotated[
        Path | None,
        typer.Option(
            help="A CSV of start_s,end_s,bpm or of beat_s, or a folder of NAME.reference.csv. "
            "By default, that file beside the recording, or else the recording's own ECG."
        ),
    ] = None,
    out: Annotated[Path, typer.Option(help="The HTML report.")] = Path("report.html"),
    max_error: Annotated[
        float | None,
        typer.Option(metavar="BPM", help="Exit with status 1 if the mean error is over this."),
    ] = None,
    rate: RateOption = None,
    column: ColumnsOption = None,
    config: ConfigOption = None,
    hr_method: HrMethodOption = None,
) -> None:
    """Compare heart rate and beats with a reference. Writes a report, and prints JSON."""
    from insula.service.offline.validation import figures, folder
    from insula.service.offline.validation.comparison import compare
    from insula.service.offline.validation.report import verdict, write_report
    from insula.service.sources.files import read_recording

    _check(out, max_error)
    settings = config_from(config, hr_method)
    one_reference = reference if reference and not reference.is_dir() else None

    def validate(path: Path) -> "Comparison":
        recording = read_recording(path, rate_hz=rate, columns=column)
        truth = one_reference or folder.reference_for(path, reference)
        return compare(path, recording, truth, settings)

    if not folder.is_collection(file):
        comparisons, skipped = [validate(file)], list[str]()
    elif one_reference:
        raise InputError(
            f"{file}: a folder needs one reference for each recording. Leave out --reference and "
            "put NAME.reference.csv beside each, or name the folder that holds them."
        )
    else:
        comparisons, skipped = _each(folder.recordings_in(file), validate)

    result = figures.document(comparisons, skipped, max_error)
    write_report(out, file.resolve().name, comparisons, result, settings.hr_method)
    sys.stdout.buffer.write(msgspec.json.format(msgspec.json.encode(result)) + b"\n")
    sys.stdout.buffer.flush()
    print(f"{verdict(result)} Report: {out}", file=sys.stderr)
    if result["passed"] is False:
        raise typer.Exit(1)


def _check(out: Path, max_error: float | None) -> None:
    if out.is_dir() or out.suffix.casefold() not in (".html", ".htm"):
        raise InputError(f"--out {out}: the report is one HTML file. Give a name ending in .html.")
    if max_error is not None and not 0 <= max_error < math.inf:
        raise InputError(f"--max-error {max_error:g}: give a number of BPM, 0 or more.")


def _each(
    paths: list[Path], validate: Callable[[Path], "Comparison"]
) -> tuple[list["Comparison"], list[str]]:
    """Go on past a recording that cannot be used, unless none can."""
    from insula.service.cli._progress import track

    comparisons, skipped = [], []
    for path in track(paths, "Validating"):
        try:
            comparisons.append(validate(path))
        except InputError as error:
            skipped.append(str(error))
    if not comparisons:
        raise InputError(skipped[0])
    for cause in skipped:
        print(f"skipped {cause}", file=sys.stderr)
    return comparisons, skipped
