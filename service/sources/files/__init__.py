"""Recordings in files. docs/files.md lists the formats."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from insula.dsp.errors import InputError
from insula.service.limits import MAX_RATE_HZ
from insula.service.signals import Recording
from insula.service.sources.files.choices import Choices, listing
from insula.service.sources.files.columns import NoSignalError
from insula.service.sources.files.delimited import read_delimited
from insula.service.sources.files.e4 import is_e4_file, read_e4
from insula.service.sources.files.pieces import joined
from insula.service.sources.files.several import combined
from insula.service.sources.files.tables import LABELS_ENDING, REFERENCE_ENDING
from insula.service.sources.files.text import WORKBOOK_SUFFIXES
from insula.service.sources.files.xdf import read_xdf

_COMPANIONS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set", ".locs": ".set", ".atr": ".hea"}
_LAB_SUFFIXES = (".edf", ".bdf", ".vhdr", ".fif", ".set")
_TABLES = (REFERENCE_ENDING, LABELS_ENDING)
_SUFFIXES = {".csv", ".tsv", ".txt", ".xdf", ".xdfz", ".hea", *_LAB_SUFFIXES, *WORKBOOK_SUFFIXES}

Paths = Path | Sequence[Path]


def read_recording(
    path: Paths,
    *,
    rate_hz: float | None = None,
    columns: Iterable[str] | None = (),
    without: Path | None = None,
) -> Recording:
    """Read a whole file, folder or list of files. The options are `--rate` and `--column`.

    `without` is a file that a folder may hold, but that is no part of its recording.
    """
    return joined(stream_recording(path, rate_hz=rate_hz, columns=columns, without=without))


def stream_recording(
    path: Paths,
    *,
    rate_hz: float | None = None,
    columns: Iterable[str] | None = (),
    without: Path | None = None,
) -> Iterator[Recording]:
    """Yield a recording as one or more pieces in time order, which share their `Stream` objects.

    A piece has no empty chunk, and only the notices that earlier pieces did not have.
    """
    if rate_hz is not None and not 0 < rate_hz <= MAX_RATE_HZ:
        raise InputError(f"--rate {rate_hz:g}: give a rate above 0 and up to {MAX_RATE_HZ:g} Hz.")
    paths, choices = [Path(path)] if isinstance(path, Path | str) else path, Choices(columns or ())
    if len(paths) == 1:
        return _checked(paths[0], rate_hz, choices, without)
    choices.for_several_files()
    parts = [joined(_checked(each, rate_hz, choices, without)) for each in paths]
    return _as_one(" and ".join(each.name for each in paths), parts, choices)


def _checked(
    path: Path, rate_hz: float | None, choices: Choices, without: Path | None = None
) -> Iterator[Recording]:
    told: list[str] = []
    held: Recording | None = None
    # One piece is held back, so that what is only known at the end can be told with the last.
    for piece in _pieces(path, rate_hz, choices, without):
        chunks = [chunk for chunk in piece.chunks if len(chunk)]
        notices = [notice for notice in piece.notices if notice not in told]
        if chunks:
            yield from [held] if held else []
            held, told = replace(piece, chunks=chunks, notices=notices), told + notices
        elif held:
            held, told = replace(held, notices=held.notices + notices), told + notices
    if held is None:
        raise InputError(f"{path}: it holds no samples. Export it again.")
    yield held


def _pieces(
    path: Path, rate_hz: float | None, choices: Choices, without: Path | None
) -> Iterator[Recording]:
    if not path.exists():
        raise InputError(f"{path}: no such file. Check the path.")
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path}: a pipe or a device cannot be read. Save it to a file first.")
    suffix = _suffix(path)
    if suffix == ".dat" and path.with_suffix(".hea").is_file():
        path, suffix = path.with_suffix(".hea"), ".hea"
    if suffix in _COMPANIONS:
        raise InputError(
            f"{path}: only part of a recording. Name the {_COMPANIONS[suffix]} file beside it."
        )
    if path.is_dir() and not any(map(is_e4_file, filter(Path.is_file, path.iterdir()))):
        return _read_folder(path, rate_hz, choices, without)
    if path.is_dir() or suffix == ".zip":
        return read_e4(path)
    if suffix in (".xdf", ".xdfz"):
        return read_xdf(path, choices)
    # MNE and wfdb are slow to import.
    if suffix in _LAB_SUFFIXES:
        from insula.service.sources.files.lab import read_lab

        return read_lab(path, choices)
    if suffix == ".hea":
        from insula.service.sources.files.physionet import read_wfdb

        return read_wfdb(path, choices)
    return read_e4(path) if is_e4_file(path) else read_delimited(path, rate_hz, choices)


def _read_folder(
    folder: Path, rate_hz: float | None, choices: Choices, without: Path | None
) -> Iterator[Recording]:
    """An app's folder holds files of other things too, so one with no signal is passed over."""
    is_alone = choices.unmatched is None
    if is_alone:
        choices.for_several_files()
    parts, refusals = [], []
    for path in sorted(filter(may_hold_signals, folder.iterdir())):
        if without and path.resolve() == without.resolve():
            continue
        try:
            parts.append(joined(_checked(path, rate_hz, choices)))
        except NoSignalError as error:
            refusals.append((path.name, error))
    if not parts:
        cause = refusals[0][1] if refusals else "Name the recording's own file."
        raise InputError(f"{folder}: none of its files holds a signal. {cause}")
    unused = listing(name for name, _ in refusals)
    try:
        pieces = list(_as_one(folder.name, parts, choices if is_alone else Choices()))
    except InputError as error:
        raise InputError(
            f"{folder}: not an Empatica E4 export, nor the files of one recording: {error}"
        ) from error
    pieces[0].notices += [f"no signal was found in {unused}"] if unused else []
    return iter(pieces)


def _as_one(name: str, parts: list[Recording], choices: Choices) -> Iterator[Recording]:
    if choices.unmatched:
        raise InputError(f"{name}: --column names {min(choices.unmatched)!r}, which no file has.")
    yield combined(name, parts)


def may_hold_signals(path: Path) -> bool:
    name = path.name.casefold()
    is_about = name.startswith((".", "readme", "license", "info")) or name.endswith(_TABLES)
    return path.is_file() and _suffix(path) in _SUFFIXES and not is_about


def _suffix(path: Path) -> str:
    return Path(path.name.casefold().removesuffix(".gz")).suffix
