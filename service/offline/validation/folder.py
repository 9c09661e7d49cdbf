"""Finds the recordings in a folder, and the reference that goes with each."""

from pathlib import Path

from insula.dsp.errors import InputError
from insula.service.sources.files.e4 import is_e4_file

REFERENCE = ".reference.csv"
_TABLES = (REFERENCE, ".labels.csv")
_SUFFIXES = {".csv", ".tsv", ".txt", ".zip", ".xdf", ".xdfz", ".edf", ".bdf", ".vhdr", ".fif"}


def is_collection(path: Path) -> bool:
    """Whether this is a folder of recordings. An Empatica export is a folder, but only one."""
    return path.is_dir() and not any(
        each.name.casefold() == "bvp.csv" and is_e4_file(each) for each in path.iterdir()
    )


def recordings_in(folder: Path) -> list[Path]:
    paths = sorted(path for path in folder.iterdir() if _is_recording(path))
    if not paths:
        raise InputError(f"{folder}: it holds no recordings. Name a file, or the folder of some.")
    return paths


def reference_for(recording: Path, folder: Path | None = None) -> Path | None:
    """Find `NAME.reference.csv`, in any case, in `folder` or else beside `NAME.*`."""
    recording = recording.absolute()
    name = recording.name.casefold().removesuffix(".gz")
    there = {path.name.casefold(): path for path in (folder or recording.parent).iterdir()}
    wanted = (stem + REFERENCE for stem in (Path(name).stem, name))
    return next((there[each] for each in wanted if each in there), None)


def _is_recording(path: Path) -> bool:
    name = path.name.casefold().removesuffix(".gz")
    if name.startswith((".", "readme", "license")) or name.endswith(_TABLES):
        return False
    return not is_collection(path) if path.is_dir() else Path(name).suffix in _SUFFIXES
