"""Recordings in CSV, other delimited text and workbooks."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.service.pipeline.units import LOWEST_RATE_HZ
from insula.service.signals import WAVEFORMS, Chunk, Recording
from insula.service.sources.files.cells import clock_start, is_clock
from insula.service.sources.files.choices import Choices
from insula.service.sources.files.columns import Columns
from insula.service.sources.files.details import described_heading
from insula.service.sources.files.exports import Export, known_export
from insula.service.sources.files.heading import Heading
from insula.service.sources.files.intervals import SampledIntervalsError
from insula.service.sources.files.layouts import as_table, from_long_table
from insula.service.sources.files.sheet import Rows, Sheet
from insula.service.sources.files.splitter import Splitter
from insula.service.sources.files.stamps import (
    ColumnStamps,
    CountedStamps,
    is_time_name,
    usual_step,
)
from insula.service.sources.files.text import file_blocks
from insula.service.sources.vocabulary import hinted_kind, named_kind


def read_delimited(path: Path, rate_hz: float | None, choices: Choices) -> Iterator[Recording]:
    opener = _Opener(path, choices)
    sheet = opener.sheet
    rate_hz = rate_hz or sheet.heading.rate_hz
    columns = Columns(sheet, choices, opener.export, rate_hz)
    splitter = Splitter(columns, sheet, path.name, rate_hz)
    stamps = _stamps(sheet, columns, splitter, rate_hz)
    layout = f"{opener.layout}; {_timing(sheet, columns, stamps)}"
    notices, starts = [], {}
    for count, rows in enumerate(filter(len, sheet)):
        times = stamps(rows)
        try:
            chunks = splitter.split(rows, times)
        except SampledIntervalsError as error:
            splitter.leave_out_intervals(str(error))
            chunks = splitter.split(rows, times)
        if not count:
            _refuse_snapshots(sheet, chunks)
            notices = [*opener.notices, *columns.notices, *columns.unused()]
            if isinstance(stamps, ColumnStamps):
                notices, starts = notices + stamps.notices, _starts(sheet, stamps)
        yield Recording(path.name, chunks, notices=notices, layout=layout, starts=starts)
    yield Recording(path.name, [], notices=[*_spoilt_lines(sheet), *splitter.notices()])


class _Opener:
    """Opens a file as a table with a signal in each column, whatever its layout."""

    def __init__(self, path: Path, choices: Choices) -> None:
        self._path, self._choices = path, choices
        self.export: Export | None = None
        blocks, was = as_table(file_blocks(path))
        self.sheet = Sheet(str(path), blocks, self._heading)
        is_told = any(name in choices for name in self.sheet.names)
        if not (self.export or is_told) and (widened := from_long_table(self.sheet)):
            self.sheet, was = Sheet(str(path), widened, self._heading), "a long table"
        self.sheet.forgives = True
        was = self.export.name if self.export else was
        self.layout = was or "a table"
        self.notices = [f"it is read as {was}"] if was else []

    def _heading(self, lines: Sequence[str]) -> Heading:
        self.export = export = known_export(lines)
        if export and export.refusal:
            raise InputError(f"{self._path}: this is {export.name}. {export.refusal}.")
        if not (export and export.heading):
            return described_heading(lines, self._is_known)
        if not (heading := export.heading(lines)):
            raise InputError(
                f"{self._path}: it begins as {export.name} does, but the lines above its samples "
                "are not in that form. Export it again."
            )
        return heading

    def _is_known(self, name: str) -> bool:
        return bool(
            is_time_name(name) or named_kind(name) or hinted_kind(name) or name in self._choices
        )


def _refuse_snapshots(sheet: Sheet, chunks: list[Chunk]) -> None:
    """By default, Mind Monitor saves one raw sample a second beside its own band powers."""
    signals = [chunk for chunk in chunks if chunk.stream.kind not in ("acc", "markers")]
    if [chunk.stream.kind for chunk in signals] == ["eeg"]:
        step_s = usual_step(signals[0].times)
        if step_s * LOWEST_RATE_HZ["eeg"] > 1:
            raise InputError(
                f"{sheet.where}: it holds one EEG sample every {step_s:.2g} s, too few to be a "
                "waveform. Record every sample (Mind Monitor: set Recording Interval to Constant)."
            )


def _stamps(
    sheet: Sheet, columns: Columns, splitter: Splitter, rate_hz: float | None
) -> Callable[[Rows], Array]:
    kinds = {route.kind for route in columns.routes()}
    if columns.time is not None:
        return ColumnStamps(
            sheet, columns.time, columns.time_unit, rate_hz, bool(kinds & WAVEFORMS)
        )
    if splitter.intervals and (kinds == {"ibi"} or (kinds == {"ibi", "hr"} and not rate_hz)):
        return splitter.intervals.stamps
    if rate_hz:
        return CountedStamps(rate_hz)
    raise InputError(
        f"{sheet.where}: no sampling rate: there is no time column ({sheet.found()}). "
        "Add one, or pass --rate."
    )


def _timing(sheet: Sheet, columns: Columns, stamps: object) -> str:
    if columns.time is not None:
        return f"times are in column {sheet.names[columns.time]}"
    if isinstance(stamps, CountedStamps):
        return "rows are counted at the sampling rate"
    return "times are the sum of the intervals"


def _starts(sheet: Sheet, stamps: ColumnStamps) -> dict[str, float]:
    """Beside a sensor's own clock, a phone's date and time may be all that other files share."""
    first_row = zip(sheet.names, sheet.sample[0] if sheet.sample else (), strict=False)
    dated = (clock_start(cell) for name, cell in first_row if is_time_name(name) and is_clock(cell))
    other = next(dated, {})
    return stamps.start | {clock: s for clock, s in other.items() if clock not in stamps.start}


def _spoilt_lines(sheet: Sheet) -> list[str]:
    if not (lines := sorted(sheet.spoilt)):
        return []
    if len(lines) == 1:
        return [f"one bad line was skipped: line {lines[0]}"]
    return [f"{len(lines)} bad lines were skipped, the first of them line {lines[0]}"]
