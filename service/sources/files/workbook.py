"""Workbooks, through python-calamine. A sheet is turned into text, and read as any table is."""

import csv
import io
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from insula.dsp.errors import InputError
from insula.service.sources.files.text import check_unpacked, unpacking

_ROWS_A_BLOCK = 20_000


def sheet_blocks(path: Path) -> Iterator[str]:
    """Yield the sheet with the most rows, which is the one with the samples, as lines of text."""
    try:
        with unpacking(str(path)):
            if zipfile.is_zipfile(path):
                with zipfile.ZipFile(path) as archive:
                    check_unpacked(sum(each.file_size for each in archive.infolist()), str(path))
            with CalamineWorkbook.from_path(path) as book:
                sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
    except CalamineError as error:
        raise InputError(f"{path}: not a workbook, or damaged ({error}). Save it again.") from error
    fullest = max(sheets, key=lambda sheet: sheet.height, default=None)
    rows = iter(fullest.iter_rows() if fullest and fullest.height else ())
    while block := list(islice(rows, _ROWS_A_BLOCK)):
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
            map(_cell, row) for row in block
        )
        yield text.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, timedelta):
        return f"{value.days} days {timedelta(seconds=value.seconds)}.{value.microseconds:06}"
    return value.isoformat() if isinstance(value, date | time) else " ".join(str(value).split())
