"""Text that is not yet a table with a sample on each line and a signal in each column.

Each function takes blocks of whole lines, and returns such a table, or the text as it was.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from insula.service.limits import MAX_COLUMNS, MAX_NAME_CHARS
from insula.service.sources.files.cells import is_value, tidy
from insula.service.sources.files.heading import COMMENT, HEAD_LINES, numbered, split
from insula.service.sources.files.sheet import Sheet
from insula.service.sources.files.stamps import find_time_column
from insula.service.sources.vocabulary import hinted_kind, named_kind, words

Blocks = Iterator[str]

# Fewer numbers than this on a file's only line are taken for one sample of several signals.
_LEAST_IN_A_ROW = 10
_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
_PREFIX = re.compile(r"^\[?(\d\d:\d\d:\d\d[.:]\d{3})\]? ?-?> ?", re.MULTILINE)
_PAIR = re.compile(rf"\b([A-Za-z][\w ]{{0,30}}?) *[=:\[] *({_NUMBER})(?![:\d])")
_VALUE_NAME = re.compile(r"(sensor |raw )?(val(ue)?|reading|data|measurement)( \d)?|[xyz]")


def as_table(blocks: Blocks) -> tuple[Blocks, str]:
    """Return the text as a table, and a few words on what it was if it had to be rearranged."""
    first = next(blocks, "")
    blocks = itertools.chain([first], blocks)
    lines = [line for line in first.split("\n", HEAD_LINES)[:HEAD_LINES] if line.strip()]
    if sum(bool(_PREFIX.match(line)) for line in lines) > len(lines) / 2:
        return _from_monitor(blocks, lines), "a serial monitor's lines"
    if names := _pair_names(lines):
        return _from_pairs(blocks, names), "NAME=value lines"
    if lines and len(lines) <= 2 and (cells := _row_of_numbers(lines)):
        return iter(["\n".join(cells) + "\n"]), "one row of values"
    return blocks, ""


def from_long_table(sheet: Sheet) -> Blocks | None:
    """Give each signal its own column, if one column names the signal that another holds."""
    columns = range(len(sheet.names))
    holders = [at for at in columns if _VALUE_NAME.fullmatch(words(sheet.names[at]))]
    naming = next((at for at in columns if _names_signals(sheet.sampled(at))), None)
    has_own_signals = any(
        named_kind(name) not in (None, "ignore", "markers") for name in sheet.names
    )
    if not holders or naming is None or has_own_signals:
        return None
    others = [at for at in columns if at != naming and at not in holders]
    return _widened(sheet, naming, holders, find_time_column(sheet, others))


def _from_monitor(blocks: Blocks, lines: Sequence[str]) -> Blocks:
    """The time and the arrow stay as the first two columns, so that all are numbered as seen."""
    printed = [_PREFIX.sub("", line) for line in lines]
    if names := _pair_names(printed):
        yield from _from_pairs(blocks, names, is_stamped=True)
        return
    rows = [row for line in printed if (row := _printed_cells(line))]
    widths = Counter(len(row) for row in rows if is_value(row[0]))
    width = max(widths, key=widths.__getitem__, default=1)
    headers = (row for row in rows if len(row) == width and _is_header(row))
    header = "\t".join(["time", "", *next(headers, numbered(2 + width)[2:])]) + "\n"
    for block in blocks:
        yield header + "".join(map(_monitor_row, block.split("\n")))
        header = ""


def _monitor_row(line: str) -> str:
    """Return a line as a row of cells, or nothing for one of the board's messages."""
    found = _PREFIX.match(line)
    cells = _printed_cells(line[found.end() :]) if found else []
    return (
        "\t".join([found[1], "", *cells]) + "\n" if found and cells and is_value(cells[0]) else ""
    )


def _printed_cells(line: str) -> list[str]:
    return [cell for cell in re.split(r"[,;\s]+", line) if cell]


def _is_header(cells: Sequence[str]) -> bool:
    return any(named_kind(cell) or hinted_kind(cell) for cell in cells)


def _pair_names(lines: Sequence[str]) -> list[str]:
    """Return the names that lines give their values, if most lines do."""
    starting = [line for line in lines if _PAIR.match(line.lstrip("> \t")[:MAX_NAME_CHARS])]
    if len(starting) < max(3, 0.8 * len(lines)):
        return []
    counts = Counter(name for line in starting for name, _ in _PAIR.findall(line[:2000]))
    # A name that comes once is a message's, such as `Part ID: 21`.
    return [name for name, count in counts.items() if count > 1][:MAX_COLUMNS]


def _from_pairs(blocks: Blocks, names: list[str], is_stamped: bool = False) -> Blocks:
    def cells() -> Iterator[Iterator[tuple[str, str, str]]]:
        for block in blocks:
            yield (
                (found[1] if (found := _PREFIX.match(line)) else "", name, value)
                for line in block.split("\n")
                if not COMMENT.match(line)
                for name, value in _PAIR.findall(line[:2000])
            )

    return _gathered(cells(), names, "time" if is_stamped else "", splits_by_time=False)


def _row_of_numbers(lines: Sequence[str]) -> list[str]:
    """Return a file's only row of values as a column, under its header if it has one."""
    *header, row = (line.strip(" \t,;[]") for line in lines)
    cells = re.split(r",?\s+|\s*;\s*" if re.search(r"[\s;]", row) else ",", row)
    is_titled = not header or (not is_value(header[0]) and len(split(header[0], ",")) == 1)
    is_row = len(cells) >= _LEAST_IN_A_ROW and all(is_value(cell[:40]) for cell in cells)
    has_one_name = not header or len(re.split(r"[;\t|]", header[0])) == 1
    return [*header, *cells] if is_row and is_titled and has_one_name else []


def _names_signals(cells: Sequence[str]) -> bool:
    labels = set(cells)
    kinds = {named_kind(label) or hinted_kind(label) for label in labels if not is_value(label)}
    return bool(kinds - {None, "ignore", "markers"}) and len(labels) <= len(cells) / 2


def _widened(sheet: Sheet, naming: int, holders: list[int], time_column: int | None) -> Blocks:
    unit_column = next((at for at, n in enumerate(sheet.names) if words(n) == "unit"), None)

    def cells() -> Iterator[list[tuple[str, str, str]]]:
        for rows in sheet:
            blank = [""] * len(rows)
            times = blank if time_column is None else rows.texts(time_column)
            units = blank if unit_column is None else rows.texts(unit_column)
            labels, *values = (rows.texts(at) for at in (naming, *holders))
            yield [
                (time, _long_name(label, sheet.names[at] if len(holders) > 1 else "", unit), value)
                for time, label, unit, *row in zip(times, labels, units, *values, strict=True)
                for at, value in zip(holders, row, strict=True)
                if value
            ]

    blocks = cells()
    first = next(blocks, [])
    # A name that comes once is a spoilt line's, and must not be taken for the signal.
    counts = Counter(name for _, name, _ in first)
    names = [name for name, count in counts.items() if count > 1][:MAX_COLUMNS]
    time_name = "" if time_column is None else sheet.names[time_column]
    return _gathered(itertools.chain([first], blocks), names, time_name, splits_by_time=True)


def _long_name(label: str, axis: str, unit: str) -> str:
    name = " ".join(filter(None, (label, axis, f"({unit})" if unit else "")))
    return " ".join(tidy(name[:MAX_NAME_CHARS]).replace('"', "").split())


def _gathered(
    blocks: Iterable[Iterable[tuple[str, str, str]]],
    names: list[str],
    time_name: str,
    splits_by_time: bool,
) -> Blocks:
    """Make rows of (time, name, value): a row ends when a name comes again, or the time moves."""
    columns = {name: at for at, name in enumerate(names, start=1)}
    skipped = 0 if time_name else 1
    lines, row = ["\t".join([time_name, *names][skipped:])], [""] * (len(names) + 1)
    for block in blocks:
        for time, name, value in block:
            if column := columns.get(name):
                if row[column] or (splits_by_time and time != row[0] and any(row[1:])):
                    lines.append("\t".join(row[skipped:]))
                    row = [""] * len(row)
                row[0], row[column] = row[0] or time, value.replace("\t", " ")
        yield "".join(line + "\n" for line in lines)
        lines = []
    yield "\t".join(row[skipped:]) + "\n"
