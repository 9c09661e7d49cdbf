"""A table in a text file: finds its separator, header and units, then gives its rows in blocks."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.service.limits import MAX_COLUMNS, MAX_NAME_CHARS
from insula.service.sources.files.cells import DecimalMark, decimal_mark, is_value, number, tidy
from insula.service.sources.files.choices import listing

# How far down a header is looked for, and how many rows are sampled to learn their style.
_HEAD_LINES = 200
_SEPARATORS = "\t;,|"
_WORD = re.compile(r"[^\W\d]")
# A cell that begins with a number, or holds a fraction, is data gone wrong rather than a unit.
_DATA = re.compile(r"^[-+(]?\.?\d(?!/)|^nan?$|\d[.,]\d", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(#(?![A-Z/]+[0!?A]\b)|%|//|```)")

IsKnown = Callable[[str], bool]
_Value = TypeVar("_Value")


class Sheet:
    """The header is the row with the most names that `is_known`, above the first rows of numbers.

    With no header, the columns are named 1, 2, 3 and so on.
    """

    def __init__(self, where: str, blocks: Iterator[str], is_known: IsKnown) -> None:
        self.where = where
        first = next(blocks, "")
        if not first.strip():
            raise InputError(f"{where}: the file is empty. Export it again.")
        lines = first.split("\n", _HEAD_LINES)
        head = lines[:_HEAD_LINES]
        header = max((_find_header(head, mark, is_known) for mark in _SEPARATORS), key=_Header.rank)
        if len(header.names) == 1 and _is_spaced(head[header.line + 1 :]):
            header = _find_header(head, " ", is_known)
        if len(header.names) > MAX_COLUMNS:
            raise InputError(f"{where}: over {MAX_COLUMNS} columns. Put one sample on a line.")
        self.separator, self.names = header.separator, header.names
        self.has_header = header.line >= 0
        self.preamble = head[: max(header.line, 0)]
        self.units, start = _units_below(head, header)
        self._blocks = itertools.chain(["\n".join(lines[start:])], blocks)
        self._first_line = start + 1
        self.sample = [row for line in head[start:] if any(row := _split(line, self.separator))]

    def sampled(self, column: int) -> list[str]:
        """Return a column's first cells that are not empty."""
        return [row[column] for row in self.sample if column < len(row) and row[column]]

    @cached_property
    def marks(self) -> list[DecimalMark | None]:
        """Each column's decimal mark: from its own cells, else the others', else the separator."""
        columns = [self.sampled(column) for column in range(len(self.names))]
        own = [decimal_mark(cells) for cells in columns]
        usual: DecimalMark | None = next(filter(None, own), None)
        if usual is None and self.separator == ";":
            return [
                "." if cells and all("." in cell for cell in cells) else "," for cells in columns
            ]
        return [mark or usual for mark in own]

    def __iter__(self) -> Iterator["Rows"]:
        line = self._first_line
        for block in self._blocks:
            if not block.isspace():
                yield Rows(self, block, line)
            line += block.count("\n")

    def found(self) -> str:
        """Say what columns there are, for a message."""
        return f"found: {listing(self.names)}" if self.has_header else "there is no header"


class Rows:
    """A block of a sheet's rows, less comments, blank rows and repeats of the header."""

    def __init__(self, sheet: Sheet, text: str, first_line: int) -> None:
        self._sheet, self._text, self._first_line = sheet, text, first_line
        self.width = len(sheet.names)

    def __len__(self) -> int:
        return len(self._cells if self._plain is None else self._plain)

    def numbers(self, column: int) -> Array:
        if self._plain is not None:
            return self._plain[:, column]
        mark = self._sheet.marks[column]
        texts = self.texts(column)
        if mark != "," and "_" not in "".join(texts):
            try:
                return np.array([text or "nan" for text in texts], dtype=np.float64)
            except ValueError:
                pass
        return np.array(self.parsed(column, lambda cell: number(cell, mark)), dtype=np.float64)

    def texts(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for _, row in self._cells]

    def parsed(self, column: int, parse: Callable[[str], _Value]) -> list[_Value]:
        """Convert a column. `parse` raises ValueError with a cause, and perhaps a remedy."""
        values = []
        for (line, _), cell in zip(self._cells, self.texts(column), strict=True):
            try:
                values.append(parse(cell))
            except ValueError as error:
                cause, remedy, *_ = (*error.args, "Correct it, or delete the line")
                raise InputError(
                    f"{self._sheet.where}: line {line}, column {self._sheet.names[column]}: "
                    f"{tidy(cell)[:40]!r} {cause}. {remedy}."
                ) from error
        return values

    @property
    def is_plain(self) -> bool:
        """Whether every cell is a plain number."""
        return self._plain is not None

    @cached_property
    def _plain(self) -> Array | None:
        """All of the block at once, about five times faster than cell by cell."""
        sheet, text = self._sheet, self._text
        if "," in sheet.marks:
            if "." in text or sheet.separator == ",":
                return None
            text = text.replace(",", ".")
        if not text.strip():
            return None
        separator = sheet.separator.strip(" ") or None
        try:
            values = np.loadtxt(text.split("\n"), delimiter=separator, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if values.shape[1] == len(sheet.names) else None

    @cached_property
    def _cells(self) -> list[tuple[int, list[str]]]:
        sheet, width = self._sheet, len(self._sheet.names)
        reader = csv.reader(
            io.StringIO(self._text), delimiter=sheet.separator, skipinitialspace=True, strict=True
        )
        rows, line = [], self._first_line
        try:
            for cells in reader:
                row = [cell.strip() for cell in cells]
                if any(row) and not _COMMENT.match(row[0]) and row != sheet.names:
                    if any(row[width:]):
                        raise csv.Error(f"{len(row)} cells, but the header has {width}")
                    rows.append((line, row))
                line = self._first_line + reader.line_num
        except csv.Error as error:
            raise InputError(
                f"{sheet.where}: line {line}: {error}. Look for a stray quote or separator; "
                "with decimal commas, separate cells by semicolons."
            ) from error
        return rows


@dataclass
class _Header:
    separator: str
    line: int
    names: list[str]
    n_known: int

    def rank(self) -> tuple[int, int]:
        return self.n_known, len(self.names)


def _find_header(lines: Sequence[str], separator: str, is_known: IsKnown) -> _Header:
    best = _Header(separator, -1, [], 0)
    rows_of_values = 0
    for at, line in enumerate(lines):
        cells = _split(line.lstrip("#%/"), separator)[: MAX_COLUMNS + 1]
        cells = [tidy(cell[:MAX_NAME_CHARS]) for cell in cells]
        n_filled, n_values = sum(map(bool, cells)), sum(map(is_value, cells))
        if n_values > n_filled / 2:
            rows_of_values += 1
            best.names = best.names or [str(column + 1) for column in range(len(cells))]
            if rows_of_values == 2:
                break
        elif n_filled:
            rows_of_values = 0
            n_known = sum(
                is_known(cell) for cell in cells if _WORD.search(cell) and not is_value(cell)
            )
            found = _Header(separator, at, cells, n_known)
            if (n_known or not n_values) and found.rank() >= best.rank():
                best = found
    return best


def _units_below(lines: Sequence[str], header: _Header) -> tuple[list[str], int]:
    """Return the row of units under the header, if there is one, and the first line of data."""
    start = header.line + 1
    cells = [tidy(cell) for cell in _split("".join(lines[start : start + 1]), header.separator)]
    is_data = any(map(_DATA.search, cells))
    below = [_split(line, header.separator) for line in lines[start + 1 : start + 4]]
    if is_data or not any(cells) or not any(any(map(is_value, row)) for row in below):
        return [""] * len(header.names), start
    return (cells + [""] * len(header.names))[: len(header.names)], start + 1


def _is_spaced(lines: Sequence[str]) -> bool:
    cells = next((line.split() for line in lines if line.strip()), [])
    return len(cells) > 1 and all(re.fullmatch(r"[-+.,\deE]+", cell) for cell in cells)


def _split(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]
