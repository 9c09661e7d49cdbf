"""Opens a data folder: its database, if that is sound, and its lock."""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from insula.dsp.errors import InputError
from insula.service.store.schema import migrate

LOCK_NAME = "serve.lock"
# How long another program's lock is waited for. Longer fails fewer requests, and fails them later.
BUSY_S = 5.0

_RESTORE = "Restore it from a backup, or choose another folder with --data."

log = logging.getLogger(__name__)


def open_database(path: Path, has_files: bool) -> sqlite3.Connection:
    """`has_files` says that participants have files here, which only this database can name."""
    with _naming_faults(path):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        _check_not_lost(path, has_files)
        path.touch(mode=0o600)
        database = sqlite3.connect(path, BUSY_S, check_same_thread=False)
        try:
            database.executescript("PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON")
            if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                raise sqlite3.DatabaseError("some of its pages cannot be read")
            migrate(database, str(path))
        except BaseException:
            database.close()
            raise
    return database


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Keep any other service out of a data folder. The system lets go if this one is killed."""
    path = folder / LOCK_NAME
    # SQLite is the one way to lock a file that is the same on every system.
    with _naming_faults(path):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = sqlite3.connect(path, timeout=0)
    with closing(lock):
        with _naming_faults(path):
            try:
                lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
                raise InputError(
                    f"{folder}: another Insula is serving from this folder. "
                    "Stop it, or choose another folder with --data."
                ) from error
        yield


def _check_not_lost(path: Path, has_files: bool) -> None:
    """SQLite takes an empty file for a new database, and so would forget everyone in silence."""
    is_empty = path.exists() and not path.stat().st_size
    if is_empty and has_files:
        raise InputError(
            f"{path}: the database is empty, but participants have files here. {_RESTORE}"
        )
    if is_empty or (has_files and not path.exists()):
        state = "empty" if is_empty else "missing"
        log.warning("%s: the database is %s, so a new one is begun, with nobody in it", path, state)


@contextmanager
def _naming_faults(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path}: {cause}. Choose another folder with --data.") from error
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: the database is damaged ({error}). {_RESTORE}") from error
