"""The small tables that go with recordings: labels, references and manifests."""

import logging
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.service.limits import MAX_TABLE_ROWS
from insula.service.sources.files.cells import (
    decimal_mark,
    duration_s,
    is_blank,
    legible,
    number,
    tidy,
)
from insula.service.sources.files.heading import Heading, find_heading
from insula.service.sources.files.sheet import Rows, Sheet
from insula.service.sources.files.text import file_blocks
from insula.service.sources.vocabulary import seconds_in, split_unit, words

log = logging.getLogger(__name__)

LABELS_ENDING, REFERENCE_ENDING = ".labels.csv", ".reference.csv"

# Each column's own name, and the other spellings that are taken for it.
_SPELLINGS = {
    "start_s": r"(window )?(start|begin|onset|from)( ?time)?",
    "end_s": r"(window )?(end|stop|offset|to)( ?time)?",
    "label": r"label|class|condition",
    "bpm": r"(ref\w* |ecg )?(bpm|hr|heart ?rate)( bpm)?",
    "beat_s": r"(beat|peak|r ?peak)s?( ?times?)?",
    "participant": r"(participant|subject)( ?id)?|id",
    "file": r"(file|recording)( ?name| ?path)?|path",
    "group": r"group",
    "visit": r"visit|session",
}
_NUMBER = re.compile(r"[-+]?([\d.,]+(e[-+]?\d+)?|\d{1,3}([ ']\d{3})+([.,]\d+)?)", re.IGNORECASE)
# Most words that are joined to a number make a code, as in 3b or 2nd, and are no unit.
_UNIT = r" [^\W\d]\S*| ?[%°]\w?|kg|[cm]m|ms|y|yrs?"
_MEASURED = re.compile(rf"(?P<number>{_NUMBER.pattern})(?P<unit>{_UNIT}|)", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}\.\d\d?\.\d{1,4}\.?")


@dataclass(frozen=True)
class Span:
    """A labelled stretch of a recording, in seconds from its first sample."""

    start_s: float
    end_s: float
    label: str
    scores: Mapping[str, float] = field(default_factory=dict)
    """The further columns that hold numbers, by lower-case name; NaN where blank."""


@dataclass(frozen=True)
class RateReference:
    start_s: Array
    end_s: Array
    bpm: Array


@dataclass(frozen=True)
class BeatReference:
    beat_s: Array


@dataclass(frozen=True)
class Entry:
    """A row of a study's manifest."""

    participant: str
    file: Path
    group: str
    scores: Mapping[str, float] = field(default_factory=dict)
    """The further columns that hold numbers, by lower-case name; NaN where blank."""


def labels_beside(recording: Path) -> Path | None:
    return _table_of(recording, LABELS_ENDING)


def reference_for(recording: Path, folder: Path | None = None) -> Path | None:
    return _table_of(recording, REFERENCE_ENDING, folder)


def is_labels(path: Path | str) -> bool:
    """A pattern such as `take*` matches the tables of labels, as well as their recordings."""
    return str(path).casefold().endswith(LABELS_ENDING)


def read_labels(path: Path) -> list[Span]:
    """Read `start_s,end_s,label`. With a valence or arousal column, labels may be left out."""
    table = _Table(path)
    is_rated = table.has_any("valence", "arousal")
    if is_rated and "label" not in table.columns:
        table.require("start_s", "end_s")
        labels = [""] * len(table)
    else:
        table.require("start_s", "end_s", "label")
        labels = table.categories("label", may_be_empty=is_rated)
    return [Span(*row) for row in zip(*table.spans(), labels, table.scores(), strict=True)]


def read_reference(path: Path) -> RateReference | BeatReference:
    """Read `start_s,end_s,bpm` or `beat_s`, in time order. Windows with no rate are left out."""
    table = _Table(path)
    if "beat_s" in table.columns:
        return BeatReference(np.unique(table.seconds("beat_s")))
    table.require("start_s", "end_s", "bpm", otherwise=", or beat_s alone")
    rows = np.column_stack([*table.spans(), table.numbers("bpm")])
    rows = rows[np.isfinite(rows[:, 2]) & (rows[:, 2] > 0)]
    if not len(rows):
        raise InputError(f"{path}: column bpm holds no heart rates. Fill it in.")
    return RateReference(*rows[np.argsort(rows[:, 0], kind="stable")].T.copy())


def read_manifest(path: Path) -> list[Entry]:
    """Read `participant,file,group` and any scores. Files are found from the manifest's folder."""
    table = _Table(path)
    table.require("participant", "file", "group")
    files = [_beside(path, name) for name in table.texts("file")]
    columns = (table.categories("participant"), files, table.categories("group"), table.scores())
    return [Entry(*row) for row in zip(*columns, strict=True)]


def read_takes(path: Path) -> list[tuple[Path, str, str]]:
    """Read a training's manifest as each row's file, participant and visit, which may be empty."""
    table = _Table(path)
    table.require("participant", "file")
    files = [_beside(path, name) for name in table.texts("file")]
    has_visits = "visit" in table.columns
    visits = table.categories("visit", may_be_empty=True) if has_visits else [""] * len(table)
    return list(zip(files, table.categories("participant"), visits, strict=True))


def _table_of(recording: Path, ending: str, folder: Path | None = None) -> Path | None:
    """Find `NAME` with an ending, in any case, in `folder` or else beside `NAME.*` or `NAME/`."""
    recording = recording.absolute()
    name = recording.name.casefold().removesuffix(".gz")
    there = {path.name.casefold(): path for path in (folder or recording.parent).iterdir()}
    wanted = (stem + ending for stem in (Path(name).stem, name))
    return next((there[each] for each in wanted if each in there), None)


def _beside(manifest: Path, name: str) -> Path:
    """Find a file whose path may have been typed on another system."""
    name = name.replace("\\", "/")
    forms = [manifest.parent / unicodedata.normalize(form, name) for form in ("NFC", "NFD")]
    return next((path for path in forms if path.exists()), forms[0])


def _essence(text: str) -> str:
    return tidy(text).casefold().rstrip(".")


def _column_named(label: str) -> str | None:
    name, unit = split_unit(label)
    spelled = words(name)
    bare = (
        re.sub(rf"( in)? {re.escape(words(unit))}$", "", spelled) if seconds_in(unit) else spelled
    )
    return next((key for key, names in _SPELLINGS.items() if re.fullmatch(names, bare)), None)


def _heading(lines: Sequence[str]) -> Heading:
    """A first row that names a file is a person with no scores, however like units it looks."""
    heading = find_heading(lines, lambda name: bool(_column_named(name)))
    under = zip(heading.names, heading.units, strict=False)
    if any(cell and _column_named(name) == "file" for name, cell in under):
        heading.units, heading.start = (), heading.start - 1
    return heading


class _Table:
    def __init__(self, path: Path) -> None:
        self._sheet = Sheet(str(path), file_blocks(path), _heading)
        self._blocks: list[Rows] = []
        for rows in self._sheet:
            self._blocks.append(rows)
            if len(self) > MAX_TABLE_ROWS:
                raise InputError(f"{path}: more than {MAX_TABLE_ROWS} rows. Is it the right file?")
        self.columns: dict[str, int] = {}
        for column, name in enumerate(self._sheet.names):
            if (key := _column_named(name)) and (key not in self.columns or name.casefold() == key):
                self.columns[key] = column
        self._used: set[int] = set()
        if not len(self):
            raise InputError(f"{path}: there are no rows under the header. Add some.")

    def __len__(self) -> int:
        return sum(map(len, self._blocks))

    def has_any(self, *names: str) -> bool:
        return any(name.casefold() in names for name in self._sheet.names)

    def require(self, *keys: str, otherwise: str = "") -> None:
        if missing := [key for key in keys if key not in self.columns]:
            raise InputError(
                f"{self._sheet.where}: no column {missing[0]} ({self._sheet.found()}). "
                f"The header needs {','.join(keys)}{otherwise}."
            )
        self._used = {self.columns[key] for key in keys}

    def texts(self, key: str, may_be_empty: bool = False) -> list[str]:
        def parse(cell: str) -> str:
            if not (cell or may_be_empty):
                raise ValueError("is empty")
            return legible(cell)

        return [text for rows in self._blocks for text in rows.parsed(self.columns[key], parse)]

    def categories(self, key: str, may_be_empty: bool = False) -> list[str]:
        """Return texts; those that differ only in case or a full stop take one spelling."""
        texts = self.texts(key, may_be_empty)
        counts = Counter(texts)
        by_merit = sorted(counts, key=lambda text: (counts[text], text == _essence(text)))
        best = {_essence(text): text for text in by_merit}
        return [best[_essence(text)] for text in texts]

    def numbers(self, key: str) -> Array:
        return self._numbers(self.columns[key])

    def seconds(self, key: str) -> list[float]:
        column = self.columns[key]
        stated = (self._sheet.units[column], split_unit(self._sheet.names[column])[1])
        unit_s = next(filter(None, map(seconds_in, stated)), 1.0)

        def parse(cell: str) -> float:
            if ":" in cell:
                return duration_s(cell)
            unit = re.sub(r"^.*\d\s*", "", cell)
            scale = seconds_in(unit)
            value = number(cell.removesuffix(unit) if scale else cell, self._sheet.marks[column])
            if not math.isfinite(value):
                raise ValueError("is not a time")
            return value * (scale or unit_s)

        return [time for rows in self._blocks for time in rows.parsed(column, parse)]

    def spans(self) -> tuple[list[float], list[float]]:
        starts, ends = self.seconds("start_s"), self.seconds("end_s")
        for start_s, end_s in zip(starts, ends, strict=True):
            if end_s <= start_s:
                raise InputError(
                    f"{self._sheet.where}: a row starts at {start_s:g} s and ends at {end_s:g} s. "
                    "Give each row's end, not its length."
                )
        return starts, ends

    def scores(self) -> list[dict[str, float]]:
        """Return each row's further numbers. A column that is mostly numbers must be wholly so."""
        columns = {
            "_".join(name.casefold().split()): values
            for column, name in enumerate(self._sheet.names)
            if name and column not in self._used and (values := self._score(column))
        }
        return [{name: values[row] for name, values in columns.items()} for row in range(len(self))]

    def _score(self, column: int) -> list[float] | None:
        if self._is_numeric(column):
            return list(self._numbers(column).tolist())
        return self._with_unit(column)

    def _with_unit(self, column: int) -> list[float] | None:
        """Read cells such as `9 years`. Units are not converted, so a column may have only one."""
        cells = [tidy(cell) for rows in self._blocks for cell in rows.texts(column)]
        given = [cell for cell in cells if not is_blank(cell)]
        found = [m for cell in given if (m := _MEASURED.fullmatch(cell)) and not _DATE.match(cell)]
        if len(found) <= len(given) / 2:
            return None
        numbers = {each.string: each["number"] for each in found}
        units = {each["unit"].strip().casefold().rstrip("s.") for each in found if each["unit"]}
        if len(units) == 1:
            mark = decimal_mark(numbers.values()) or self._sheet.marks[column]
            with suppress(ValueError):
                return [number(numbers.get(cell, cell), mark) for cell in cells]
        where, name = self._sheet.where, self._sheet.names[column]
        log.warning("%s: column %s is left out. To use it, give numbers in one unit.", where, name)
        return None

    def _numbers(self, column: int) -> Array:
        return np.concatenate([rows.numbers(column) for rows in self._blocks])

    def _is_numeric(self, column: int) -> bool:
        cells = [tidy(cell) for cell in self._sheet.sampled(column) if not is_blank(cell)]
        n_numbers = sum(bool(_NUMBER.fullmatch(c)) and not _DATE.fullmatch(c) for c in cells)
        return n_numbers > len(cells) / 2
