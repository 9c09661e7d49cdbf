"""Where a table's samples begin, what separates its cells, and what its columns are called."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from insula.service.limits import MAX_COLUMNS, MAX_NAME_CHARS
from insula.service.sources.files.cells import is_value, tidy

# How far down a header is looked for, and how many rows are sampled to learn their style.
HEAD_LINES = 200
COMMENT = re.compile(r"\s*(#(?![A-Z/]+[0!?A]\b)|%|//|```)")

_SEPARATORS = "\t;,|"
_WORD = re.compile(r"[^\W\d]")
# A cell that begins with a number, or holds a fraction, is data gone wrong rather than a unit.
_DATA = re.compile(r"^[-+(]?\.?\d(?!/)|^nan?$|\d[.,]\d", re.IGNORECASE)

IsKnown = Callable[[str], bool]


@dataclass
class Heading:
    """All that a file says of its columns. `units` and `meanings` may be shorter than `names`."""

    separator: str
    names: list[str]
    start: int
    """The index of the first line of samples."""
    is_named: bool = True
    """False when there is no header, and the columns are named 1, 2, 3 and so on."""
    units: Sequence[str] = ()
    meanings: Sequence[str] = ()
    """What the details above the header call each column, such as `ECG100C` for `CH1`."""
    scales: dict[int, float] = field(default_factory=dict)
    """For a column of raw counts, the factor to its unit."""
    rate_hz: float | None = None
    preamble: Sequence[str] = ()


def find_heading(lines: Sequence[str], is_known: IsKnown) -> Heading:
    """The header is the row with the most names that `is_known`, above the rows of numbers."""
    lines = lines[:HEAD_LINES]
    header = max((_find_header(lines, mark, is_known) for mark in _SEPARATORS), key=_Header.rank)
    if len(header.names) == 1 and _is_spaced(lines[header.line + 1 :]):
        header = _find_header(lines, " ", is_known)
    units, start = _units_below(lines, header)
    preamble = lines[: max(header.line, 0)]
    return Heading(
        header.separator, header.names, start, header.line >= 0, units, preamble=preamble
    )


def find_samples(lines: Sequence[str]) -> Heading | None:
    """Return the first run of rows of numbers as a table with no header; None if there is none."""
    lines = lines[:HEAD_LINES]
    found = []
    for separator in (*_SEPARATORS, " "):
        rows = [split(line.strip(" "), separator) for line in lines]
        is_sample = [_are_values(row) for row in rows]
        runs = (at for at in range(len(rows)) if is_sample[at : at + 3] == [True] * 3)
        if (start := next(runs, None)) is not None:
            width = max(at + 1 for row in rows[start : start + 3] for at, c in enumerate(row) if c)
            found.append(Heading(separator, numbered(width), start, False, preamble=lines[:start]))
    # A comma beside another separator is a decimal mark, and a space may be part of a date.
    return next((each for each in found if len(each.names) > 1), found[0] if found else None)


def numbered(count: int) -> list[str]:
    return [str(column + 1) for column in range(count)]


def split(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [unquoted(cell) for cell in cells]


def unquoted(cell: str) -> str:
    """Strip a cell of spaces, and of the single quotes that some programs put around text."""
    cell = cell.strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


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
    rows_of_values = n_values = 0
    for at, line in enumerate(lines):
        cells = split(line.lstrip("#%/"), separator)[: MAX_COLUMNS + 1]
        cells = [tidy(cell[:MAX_NAME_CHARS]) for cell in cells]
        if not any(cells):
            continue
        is_below_values = n_values > 1
        n_filled, n_values = sum(map(bool, cells)), sum(map(is_value, cells))
        if n_values > n_filled / 2 or (n_values > 1 and is_value(cells[0])):
            rows_of_values += 1
            best.names = best.names or numbered(len(cells))
            if rows_of_values == 2:
                break
        else:
            n_known = sum(is_known(c) for c in cells if _WORD.search(c) and not is_value(c))
            found = _Header(separator, at, cells, n_known)
            # A header with one row under it, and then another header, was a summary's.
            follows_summary = is_below_values and n_known > 1 and not COMMENT.match(line)
            is_better = found.rank() >= best.rank() or (follows_summary and not n_values)
            if (n_known or not n_values) and is_better:
                best = found
            rows_of_values = 0
    return best


def _units_below(lines: Sequence[str], header: _Header) -> tuple[list[str], int]:
    """Return the row of units under the header, if there is one, and the first line of data."""
    start = header.line + 1
    cells = [tidy(cell) for cell in split("".join(lines[start : start + 1]), header.separator)]
    is_data = any(map(_DATA.search, cells))
    below = [split(line, header.separator) for line in lines[start + 1 : start + 4]]
    if is_data or not any(cells) or not any(any(map(is_value, row)) for row in below):
        return [], start
    return cells[: len(header.names)], start + 1


def _are_values(cells: Sequence[str]) -> bool:
    return any(cells) and all(is_value(cell[:MAX_NAME_CHARS]) for cell in cells if cell)


def _is_spaced(lines: Sequence[str]) -> bool:
    cells = next((line.split() for line in lines if line.strip()), [])
    return len(cells) > 1 and all(re.fullmatch(r"[-+.,\deE]+", cell) for cell in cells)
