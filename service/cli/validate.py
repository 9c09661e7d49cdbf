import math
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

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
    file: Annotated[
        list[Path],
        typer.Argument(help="A recording, in one file or several; or a folder of recordings."),
    ],
    reference: Annotated[
        Path | None,
        typer.Option(
            help="A strap's or an ECG's recording, a CSV of start_s,end_s,bpm or of beat_s, or a "
            "folder of NAME.reference.csv. By default, that file beside the recording, or else "
            "the recording's own ECG."
        ),
    ] = None,
    out: Annotated[Path, typer.Option(help="The HTML report.")] = Path("report.html"),
    max_error: Annotated[
        float | None,
        typer.Option(metavar="BPM", help="Exit with status 1 if the mean error is over this."),
    ] = None,
    min_coverage: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Fail if less than this share of windows is valid."),
    ] = None,
    max_interval_error: Annotated[
        float | None,
        typer.Option(metavar="MS", help="Fail if the mean error of intervals is over this."),
    ] = None,
    earlier: Annotated[
        Path | None,
        typer.Option("--compare", metavar="JSON", help="Fail if worse than this earlier run."),
    ] = None,
    gate: Annotated[
        Literal["insula", "device"],
        typer.Option(help="Judge Insula's readings, or the recording's own hr and ibi."),
    ] = "insula",
    align: Annotated[
        bool, typer.Option("--align", help="Find and correct the reference's offset and drift.")
    ] = False,
    rate: RateOption = None,
    column: ColumnsOption = None,
    config: ConfigOption = None,
    hr_method: HrMethodOption = None,
) -> None:
    """Compare heart rate and beats with a reference. Writes a report, and prints JSON."""
    from insula.service.offline.validation import figures, folder
    from insula.service.offline.validation.comparison import compare
    from insula.service.offline.validation.gate import Gate, read_earlier
    from insula.service.offline.validation.report import clock_notes, write_report
    from insula.service.sources.files import read_recording
    from insula.service.sources.files.tables import reference_for

    _check_out(out)
    judge = Gate(
        gate,
        _limit("--max-error", max_error, "a number of BPM"),
        _share("--min-coverage", min_coverage),
        _limit("--max-interval-error", max_interval_error, "a number of ms"),
        read_earlier(earlier) if earlier else None,
    )
    settings, first = config_from(config, hr_method), file[0]
    is_one_reference = reference is not None and not reference.is_dir()
    read = partial(read_recording, rate_hz=rate, columns=column, without=reference)

    def validate(*paths: Path) -> "Comparison":
        recording = read(paths)
        truth = reference if is_one_reference else reference_for(paths[0], reference)
        return compare(paths[0], recording, truth, settings, align)

    if len(file) > 1 or not folder.is_collection(first, read):
        comparisons, skipped = [validate(*file)], list[str]()
    elif is_one_reference:
        raise InputError(
            f"{first}: a folder needs one reference for each recording. Leave out --reference and "
            "put NAME.reference.csv beside each, or name the folder that holds them."
        )
    else:
        comparisons, skipped = _each(folder.recordings_in(first), validate)

    result = judge.judge(figures.document(comparisons, skipped))
    name = " and ".join(path.resolve().name for path in file)
    write_report(out, name, comparisons, result, settings.hr_method)
    sys.stdout.buffer.write(msgspec.json.format(msgspec.json.encode(result)) + b"\n")
    sys.stdout.buffer.flush()
    notes = (text for text, _ in clock_notes(comparisons))
    print(f"{result['verdict']} Report: {out}", *notes, sep="\n", file=sys.stderr)
    if result["passed"] is False:
        raise typer.Exit(1)


def _check_out(out: Path) -> None:
    if out.is_dir() or out.suffix.casefold() not in (".html", ".htm"):
        raise InputError(f"--out {out}: the report is one HTML file. Give a name ending in .html.")


def _limit(option: str, value: float | None, what: str) -> float | None:
    if value is not None and not 0 <= value < math.inf:
        raise InputError(f"{option} {value:g}: give {what}, 0 or more.")
    return value


def _share(option: str, value: float | None) -> float | None:
    if value is not None and not 0 <= value <= 100:
        raise InputError(f"{option} {value:g}: give a share such as 0.9, or a percentage.")
    return value / 100 if value is not None and value > 1 else value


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
