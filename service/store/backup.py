"""The whole data folder as one zip file: made while the service runs, and restored elsewhere."""

import io
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from insula.dsp.errors import InputError
from insula.service.store import DATABASE_NAME, Store
from insula.service.store.atomic import DRAFT_SUFFIX
from insula.service.store.rows import timestamp
from insula.service.store.sidecar import Sidecar

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

MANIFEST_NAME = "insula-backup.json"
_BLOCK_BYTES = 1 << 20
_MANIFEST_BYTES = 4096


class Manifest(Sidecar):
    made_at: str = ""


class _Outbox(io.RawIOBase):
    """Takes what a zip file writes, until it is collected."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def write(self, data: "ReadableBuffer", /) -> int:
        self._parts.append(bytes(data))
        return len(self._parts[-1])

    def collect(self) -> bytes:
        parts, self._parts = self._parts, []
        return b"".join(parts)


def backup(store: Store) -> Iterator[bytes]:
    """Return the zip file's bytes, a block at a time. It needs no room on the disk.

    The database is copied at one moment, and before the files, so that every row's file is there.
    Nothing is compressed, which would take a core from the live readings.
    """
    with closing(sqlite3.connect(":memory:")) as copy:
        with closing(sqlite3.connect(store.folder / DATABASE_NAME)) as database:
            database.backup(copy)
        return _zipped(store.folder, copy.serialize())


def _zipped(folder: Path, database: bytes) -> Iterator[bytes]:
    outbox, manifest = _Outbox(), Manifest(made_at=timestamp())
    with zipfile.ZipFile(outbox, "w") as archive:
        archive.writestr(DATABASE_NAME, database)
        # Files at the top are the database's own, or belong to this machine, as a TLS key would.
        for path in sorted(folder.glob("*/**/*")):
            # What is deleted meanwhile is rightly left out.
            with suppress(FileNotFoundError):
                if path.is_file() and path.suffix != DRAFT_SUFFIX:
                    steps = _add(archive, path, path.relative_to(folder).as_posix())
                    yield from (outbox.collect() for _ in steps)
        # Last, because damage to a zip's list of files can hide the rest of the list in silence.
        archive.writestr(MANIFEST_NAME, msgspec.json.encode(manifest))
    yield outbox.collect()


def _add(archive: zipfile.ZipFile, path: Path, name: str) -> Iterator[None]:
    """Of a recording that is under way, take what has been written so far."""
    with path.open("rb") as file:
        entry = zipfile.ZipInfo.from_file(path, name, strict_timestamps=False)
        n_bytes = entry.file_size = file.seek(0, io.SEEK_END)
        file.seek(0)
        with archive.open(entry, "w") as member:
            while block := file.read(min(n_bytes - file.tell(), _BLOCK_BYTES)):
                member.write(block)
                yield


def restore(path: Path, folder: Path) -> Manifest:
    """Unpack a backup as a new data folder. If anything is wrong with it, nothing is made."""
    if (path / MANIFEST_NAME).is_file():
        raise InputError(
            f"{path}: this backup is unpacked, and so is a data folder already. "
            "Serve a copy of it with --data."
        )
    folder = folder.expanduser().absolute()
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            f"{folder}: this is not an empty folder, and a restore overwrites nothing. "
            "Stop Insula and move it aside, or choose another with --data."
        )
    is_new = not folder.exists()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        # Inside the folder, since that may be a volume of its own.
        with tempfile.TemporaryDirectory(prefix=".restoring-", dir=folder) as draft:
            manifest = _unpack(path, Path(draft))
            _check_database(path, Path(draft))
            for entry in list(Path(draft).iterdir()):
                entry.rename(folder / entry.name)
    except BaseException:
        if is_new:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    return manifest


def _unpack(path: Path, folder: Path) -> Manifest:
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                entries = _files_in(archive)
                if not {MANIFEST_NAME, DATABASE_NAME} <= entries.keys():
                    raise InputError(
                        f"{path}: not a whole backup of Insula's. Make one under Export."
                    )
                manifest = _manifest(path, archive, entries.pop(MANIFEST_NAME))
                _check_room(path, folder, sum(entry.file_size for entry in entries.values()))
                for name, entry in entries.items():
                    entry.filename = name
                    Path(archive.extract(entry, folder)).chmod(0o600)
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
            raise InputError(
                f"{path}: not a whole backup ({error}). Download it again, or use an earlier one."
            ) from error
    return manifest


def _files_in(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """Name each file by its place in the data folder.

    A backup that was unpacked and zipped again has a folder around it, or Windows' backslashes.
    """
    named = {entry.filename.replace("\\", "/"): entry for entry in archive.infolist()}
    manifests = (name for name in named if name.rpartition("/")[2] == MANIFEST_NAME)
    top = min(manifests, key=len, default="").removesuffix(MANIFEST_NAME)
    return {
        name.removeprefix(top): entry
        for name, entry in named.items()
        if name.startswith(top) and not name.endswith("/")
    }


def _manifest(path: Path, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Manifest:
    with archive.open(entry) as member:
        manifest = msgspec.json.decode(member.read(_MANIFEST_BYTES), type=Manifest)
    if manifest.version != Manifest().version:
        raise InputError(
            f"{path}: a backup of version {manifest.version}, but this Insula reads version "
            f"{Manifest().version}. Upgrade Insula."
        )
    return manifest


def _check_room(path: Path, folder: Path, n_bytes: int) -> None:
    if n_bytes > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"{path}: it needs {n_bytes / 1e6:,.0f} MB, and the disk has {free / 1e6:,.0f} MB "
            "free. Make room, or choose another disk with --data."
        )


def _check_database(path: Path, folder: Path) -> None:
    try:
        Store(folder).close()
    except InputError as error:
        cause = str(error).removeprefix(f"{folder / DATABASE_NAME}: ").partition(". ")[0]
        raise InputError(
            f"{path}: its database cannot be opened: {cause}. Upgrade Insula, or try another."
        ) from error
