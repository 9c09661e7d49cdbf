"""A table in a text file, read in blocks of rows."""

import csv
import io
import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TypeVar

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.service.limits import MAX_COLUMNS
from insula.service.sources.files.cells import DecimalMark, decimal_mark, number, tidy
from insula.service.sources.files.choices import listing
from insula.service.sources.files.heading import COMMENT, HEAD_LINES, Heading, split, unquoted

# Enough to hold several heartbeats at 1,000 Hz.
_PREVIEW_LINES = 6000
# One line in this many may be spoilt, in one block or in all so far, and is skipped with a note.
# More than that is a layout that has been misunderstood.
_LINES_PER_SPOILT_IN_BLOCK, _LINES_PER_SPOILT_IN_FILE = 100, 1000

_Value = TypeVar("_Value")


class Sheet:
    """`find` is given the first lines, and says how the table is headed."""

    def __init__(
        self, where: str, blocks: Iterator[str], find: Callable[[Sequence[str]], Heading]
    ) -> None:
        self.where = where
        first = next(blocks, "")
        if not first.strip():
            raise InputError(f"{where}: the file is empty. Export it again.")
        lines = first.split("\n", _PREVIEW_LINES)
        self.heading = heading = find(lines[:_PREVIEW_LINES])
        if len(heading.names) > MAX_COLUMNS:
            raise InputError(f"{where}: over {MAX_COLUMNS} columns. Put one sample on a line.")
        self.separator, self.names = heading.separator, heading.names
        self.units = [*heading.units, *[""] * len(self.names)][: len(self.names)]
        self.forgives = False
        """Whether a rare spoilt line is skipped, and kept in `spoilt`, and not refused."""
        self.spoilt: set[int] = set()
        self.ends_in_list = False
        """Whether the last column may run on over further cells."""
        self._preview = lines[heading.start : _PREVIEW_LINES]
        self._blocks = itertools.chain(["\n".join(lines[heading.start :])], blocks)
        self.sample = self._rows(HEAD_LINES)

    def sampled(self, column: int) -> list[str]:
        """Return a column's first cells that are not empty."""
        return [row[column] for row in self.sample if column < len(row) and row[column]]

    def preview(self, column: int, is_long: bool = False) -> Array:
        """Return a column's first values, with NaN for whatever is not a number."""
        rows = self._long_sample if is_long else self.sample
        values = np.full(len(rows), np.nan)
        for at, row in enumerate(rows):
            with suppress(ValueError, IndexError):
                values[at] = number(row[column], self.marks[column])
        return np.where(np.abs(values) < 1e30, values, np.nan)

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
        line = self.heading.start + 1
        for block in self._blocks:
            if not block.isspace():
                yield Rows(self, block, line)
            line += block.count("\n")

    def found(self) -> str:
        """Say what columns there are, for a message."""
        return f"found: {listing(self.names)}" if self.heading.is_named else "there is no header"

    @cached_property
    def _long_sample(self) -> list[list[str]]:
        return self._rows(_PREVIEW_LINES)

    def _rows(self, n_lines: int) -> list[list[str]]:
        rows = (split(line, self.separator) for line in self._preview[:n_lines])
        return [row for row in rows if any(row) and not COMMENT.match(row[0])]


class Rows:
    """A block of a sheet's rows, less comments, blank rows and repeats of the header."""

    def __init__(self, sheet: Sheet, text: str, first_line: int) -> None:
        self._sheet, self._text, self._first_line = sheet, text, first_line
        self.width = len(sheet.names)
        self._n_spoilt_before = len(sheet.spoilt)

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

    def parsed(
        self, column: int, parse: Callable[[str], _Value], is_text: bool = False
    ) -> list[_Value]:
        """Convert a column. `parse` raises ValueError with a cause, and perhaps a remedy.

        A rare sample may be skipped as spoilt, but never the user's text.
        """
        values = []
        for (line, _), cell in zip(self._cells, self.texts(column), strict=True):
            try:
                values.append(parse(cell))
            except ValueError as error:
                if not is_text and self._forgive(line):
                    values.append(parse(""))
                    continue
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

    def _forgive(self, line: int) -> bool:
        """Note a spoilt line, and return True; or False if there have been too many."""
        spoilt, n_lines = self._sheet.spoilt, self._n_lines
        is_rare = (
            len(spoilt) - self._n_spoilt_before < n_lines // _LINES_PER_SPOILT_IN_BLOCK
            or len(spoilt) < (self._first_line + n_lines) // _LINES_PER_SPOILT_IN_FILE
        )
        if self._sheet.forgives and is_rare:
            spoilt.add(line)
        return line in spoilt

    @cached_property
    def _n_lines(self) -> int:
        return self._text.count("\n")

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
        # Where rows may end early, as they do before a blank marker, a short one is not cut.
        n_named = max((at + 1 for at, name in enumerate(sheet.names) if name), default=0)
        n_short = sum(len(row) < n_named for row in sheet.sample)
        full_width = n_named if n_short <= len(sheet.sample) // _LINES_PER_SPOILT_IN_BLOCK else 0
        rows, line = [], self._first_line
        try:
            for cells in reader:
                row = [unquoted(cell) if "'" in cell else cell.strip() for cell in cells]
                if sheet.ends_in_list:
                    row[width - 1 :] = [" ".join(row[width - 1 :]).strip()]
                is_long, is_cut = any(row[width:]), len(row) < full_width
                is_sample = any(row) and not COMMENT.match(row[0]) and row != sheet.names
                if is_sample and not ((is_long or is_cut) and self._forgive(line)):
                    if is_long:
                        raise csv.Error(f"{len(row)} cells, but the header has {width}")
                    rows.append((line, row))
                line = self._first_line + reader.line_num
        except csv.Error as error:
            raise InputError(
                f"{sheet.where}: line {line}: {error}. Look for a stray quote or separator; "
                "with decimal commas, separate cells by semicolons."
            ) from error
        return rows
