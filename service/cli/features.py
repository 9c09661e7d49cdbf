"""`insula features`: Correia's 70 body features, for each window of a recording."""

import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from insula.dsp.errors import InputError
from insula.service.cli._options import BaselineOption, ColumnsOption, RateOption, baseline_span

SHORTEST_WINDOW_S, SHORTEST_STEP_S = 5.0, 1.0


def command(
    file: Annotated[Path, typer.Argument(help="A recording: see docs/files.md.")],
    out: Annotated[Path | None, typer.Option(help="The CSV file to write, if not stdout.")] = None,
    window: Annotated[float, typer.Option(metavar="S", help="Each window's length.")] = 30.0,
    step: Annotated[
        float | None, typer.Option(metavar="S", help="From window to window, if not their length.")
    ] = None,
    spans: Annotated[
        Path | None, typer.Option(help="A table (start_s,end_s,label) of windows to use instead.")
    ] = None,
    baseline: BaselineOption = None,
    rate: RateOption = None,
    column: ColumnsOption = None,
) -> None:
    """Write the body features of each window as CSV, with their changes from the baseline."""
    from insula.service.offline.reporting.spreadsheet import write_csv
    from insula.service.pipeline.body.recorded import TABLE_COLUMNS, RecordedBody
    from insula.service.sources.files import read_recording
    from insula.service.sources.files.tables import read_labels

    if out and out.exists() and any(out.samefile(given) for given in (file, spans) if given):
        raise InputError(f"{out}: this is an input. Give --out another name.")
    baseline_s = baseline_span(baseline)
    recording = read_recording(file, rate_hz=rate, columns=column)
    if spans:
        windows = [(span.start_s, span.end_s, span.label) for span in read_labels(spans)]
    else:
        windows = _windows(file, recording.duration_s, window, window if step is None else step)
    body = RecordedBody.of(recording, baseline_s=baseline_s)
    if baseline_s and not (body.baseline and body.baseline.end_s == baseline_s[1]):
        raise InputError(
            f"{file}: --baseline {baseline} has no usable rest in it (the recording lasts "
            f"{recording.duration_s:.0f} s). Give a span in which the person is still."
        )
    rest = "it has no minute of rest, so changes are blank: see --baseline"
    if body.baseline:
        rest = f"changes are from the baseline, {body.baseline.start_s:g}:{body.baseline.end_s:g}"
    for notice in (*recording.notices, rest):
        print(f"{file}: note: {notice}", file=sys.stderr)
    rows = ((*span, *body.table_row(*span[:2], alone=bool(spans))) for span in windows)
    write_csv(out or sys.stdout, ("start_s", "end_s", "label", *TABLE_COLUMNS), rows)


def _windows(
    file: Path, duration_s: float, window_s: float, step_s: float
) -> list[tuple[float, float, str]]:
    if not (SHORTEST_WINDOW_S <= window_s < math.inf and SHORTEST_STEP_S <= step_s < math.inf):
        raise InputError(
            f"--window {window_s:g} --step {step_s:g}: give a window of at least "
            f"{SHORTEST_WINDOW_S:g} s, and a step of at least {SHORTEST_STEP_S:g} s."
        )
    # The last sample stands for the moment after it too.
    count = math.floor((duration_s + 0.5 - window_s) / step_s) + 1
    if count < 1:
        raise InputError(f"{file}: it lasts only {duration_s:.0f} s. Give a shorter --window.")
    return [(index * step_s, index * step_s + window_s, "") for index in range(count)]
