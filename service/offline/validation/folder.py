"""Finds the recordings in a folder."""

from collections.abc import Callable
from pathlib import Path

from insula.dsp.errors import InputError
from insula.service.signals import Recording
from insula.service.sources.files import may_hold_signals, read_recording
from insula.service.sources.files.e4 import is_e4_file
from insula.service.sources.files.tables import REFERENCE_ENDING


def is_collection(path: Path, read: Callable[[Path], Recording] = read_recording) -> bool:
    """Whether this is a folder of recordings, and not the files that one app wrote of one."""
    if not path.is_dir() or any(is_e4_file(each) for each in path.glob("[Bb][Vv][Pp].csv")):
        return False
    if holds_references(path):
        return True
    try:
        whole = read(path)
    except InputError:
        return True
    # Files that merely differ in their signals may be of different people.
    is_tied = "day" in whole.starts or "calendar" in whole.starts or whole.get("acc") is not None
    return not is_tied or len({chunk.stream.name for chunk in whole.chunks}) < 2


def holds_references(path: Path) -> bool:
    names = (each.name.casefold() for each in path.iterdir()) if path.is_dir() else ()
    return any(name.endswith(REFERENCE_ENDING) for name in names)


def recordings_in(folder: Path) -> list[Path]:
    paths = sorted(path for path in folder.iterdir() if _is_recording(path))
    if not paths:
        raise InputError(f"{folder}: it holds no recordings. Name a file, or the folder of some.")
    return paths


def _is_recording(path: Path) -> bool:
    if path.is_dir():
        return not path.name.startswith(".") and not is_collection(path)
    return may_hold_signals(path) or path.suffix.casefold() == ".zip"
