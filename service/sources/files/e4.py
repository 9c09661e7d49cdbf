"""Empatica E4 exports: a zip, a folder or one file, each CSV headed by its start and its rate."""

import itertools
import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.service.signals import Chunk, Recording, Stream
from insula.service.sources.files.cells import is_value, number
from insula.service.sources.files.heading import find_heading
from insula.service.sources.files.pieces import in_time_order
from insula.service.sources.files.sheet import Rows, Sheet
from insula.service.sources.files.text import check_unpacked, file_blocks, text_blocks

# Each file's stream, and the factor to its unit.
_FILES = {
    "bvp.csv": (Stream("ppg", ("bvp",)), 1.0),
    "acc.csv": (Stream("acc", ("x", "y", "z"), unit="g"), 1 / 64),
    "eda.csv": (Stream("eda", ("eda",), unit="uS"), 1.0),
    "temp.csv": (Stream("temp", ("temp",), unit="degC"), 1.0),
    "hr.csv": (Stream("hr", ("hr",), unit="bpm"), 1.0),
    "ibi.csv": (Stream("ibi", ("ibi",), unit="ms"), 1000.0),
    "tags.csv": (Stream("markers", ()), 1.0),
}
_LAYOUT = "an Empatica E4's export"
_DERIVED_FROM_PULSE = ("hr.csv", "ibi.csv")

_Files = dict[str, Callable[[], Iterator[str]]]


def is_e4_file(path: Path) -> bool:
    """Whether a lone file has the name of an E4's, and starts with a time instead of a header."""
    if path.name.casefold() not in _FILES:
        return False
    first = next(file_blocks(path), "").partition("\n")[0].partition(",")[0]
    return is_value(first) and _unix_time_s(first) > 1e9


def read_e4(path: Path) -> Iterator[Recording]:
    with ExitStack() as stack:
        files = _files(path, stack)
        if not files.keys() - {"tags.csv"}:
            raise InputError(
                f"{path}: not an Empatica E4 export: it has no BVP.csv, EDA.csv or the like. "
                "Name the recording's own file, unpacked."
            )
        unused = [name for name in _DERIVED_FROM_PULSE if name in files and "bvp.csv" in files]
        notices = [f"the E4's own {' and '.join(unused)} give way to its pulse"] if unused else []
        opened = (
            _open(path, name, files[name]()) for name in _FILES if name in files.keys() - unused
        )
        signals = [signal for signal in opened if signal]
        origin_s = min((s.start_s for s in signals if s.stream.kind != "markers"), default=0.0)
        for chunks in in_time_order([signal.chunks(origin_s) for signal in signals]):
            starts = {"calendar": origin_s}
            yield Recording(path.name, chunks, notices=notices, layout=_LAYOUT, starts=starts)


def _files(path: Path, stack: ExitStack) -> _Files:
    if not zipfile.is_zipfile(path):
        found = list(path.iterdir()) if path.is_dir() else [path]
        return {
            f.name.casefold(): partial(file_blocks, f) for f in found if f.name.casefold() in _FILES
        }
    try:
        archive = stack.enter_context(zipfile.ZipFile(path))
        members = [
            m for m in archive.infolist() if PurePosixPath(m.filename).name.casefold() in _FILES
        ]
        check_unpacked(sum(member.file_size for member in members), str(path))
        files: _Files = {
            PurePosixPath(member.filename).name.casefold(): partial(
                text_blocks, stack.enter_context(archive.open(member)), f"{path}: {member.filename}"
            )
            for member in members[: len(_FILES) + 1]
        }
    except (zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"{path}: cannot be unpacked ({error}). Unpack it first.") from error
    if len(files) < len(members):
        raise InputError(f"{path}: holds several E4 sessions. Unpack it and name one folder.")
    return files


class _Signal:
    def __init__(self, where: str, name: str, first: str, rest: Iterator[str]) -> None:
        self._where = where
        stream, self._scale = _FILES[name]
        self._n_header = {"markers": 0, "ibi": 1}.get(stream.kind, 2)
        lines = first.split("\n", self._n_header)
        try:
            self.start_s = _unix_time_s(first.partition("\n")[0].partition(",")[0])
            rate_hz = number(lines[1].partition(",")[0]) if self._n_header == 2 else 0.0
            if not math.isfinite(self.start_s + rate_hz) or (self._n_header == 2 and rate_hz <= 0):
                raise ValueError
        except (ValueError, IndexError) as error:
            raise InputError(
                f"{where}: does not begin with a start time and a rate, as an E4's files do. "
                "Export it again, or name this file alone."
            ) from error
        self.stream = replace(stream, rate_hz=rate_hz, name="Empatica E4")
        # Blank lines stand in for the header, so that messages give true line numbers.
        self._blocks = itertools.chain(
            ["\n" * self._n_header + "".join(lines[self._n_header :])], rest
        )

    def chunks(self, origin_s: float) -> Iterator[Chunk]:
        if self.stream.kind == "markers":
            yield self._tags(origin_s)
            return
        count = 0
        for rows in self._rows():
            values = self._values(rows)
            if self.stream.kind == "ibi":
                times, values = values[:, 0], values[:, 1:]
            else:
                times = np.arange(count, count + len(values)) / self.stream.rate_hz
            count += len(values)
            yield Chunk(self.stream, times + (self.start_s - origin_s), values * self._scale)

    def _rows(self) -> Iterator[Rows]:
        first = next(self._blocks)
        if first.strip():
            blocks = itertools.chain([first], self._blocks)
            find = partial(find_heading, is_known=lambda _: False)
            yield from filter(len, Sheet(self._where, blocks, find))

    def _values(self, rows: Rows) -> Array:
        n_columns = len(self.stream.channels) + (self.stream.kind == "ibi")
        if rows.width != n_columns:
            raise InputError(
                f"{self._where}: {rows.width} columns, not {n_columns}. Export it again."
            )
        return np.column_stack([rows.numbers(column) for column in range(n_columns)])

    def _tags(self, origin_s: float) -> Chunk:
        times = [t - origin_s for rows in self._rows() for t in rows.parsed(0, _unix_time_s)]
        return Chunk.of_markers(self.stream, times, ["tag"] * len(times))


def _open(path: Path, name: str, blocks: Iterator[str]) -> _Signal | None:
    first = next(blocks, "")
    return _Signal(f"{path}: {name}", name, first, blocks) if first.strip() else None


def _unix_time_s(cell: str) -> float:
    if ":" not in cell:
        return number(cell)
    moment = datetime.fromisoformat(cell.strip())
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
