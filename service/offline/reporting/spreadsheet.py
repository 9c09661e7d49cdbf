"""Writes CSV for spreadsheets."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from insula.service.sources.files.cells import tidy


def write_csv(to: Path | TextIO, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table in which no text can be taken for a formula. NaN and None are left blank."""
    if isinstance(to, Path):
        with to.open("w", encoding="utf-8", newline="") as file:
            write_csv(file, header, rows)
        return
    writer = csv.writer(to, lineterminator="\n")
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)


def csv_bytes(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    table = io.StringIO()
    write_csv(table, header, rows)
    # Without the byte-order mark, Excel reads text in a legacy code page.
    return table.getvalue().encode("utf-8-sig", "replace")


def _inert(cell: object) -> object:
    if isinstance(cell, str):
        cell = cell.replace("\r\n", "\n").replace("\r", "\n")
        return f"'{cell}" if tidy(cell).startswith(("=", "+", "-", "@")) else cell
    return "" if isinstance(cell, float | np.floating) and not math.isfinite(cell) else cell
