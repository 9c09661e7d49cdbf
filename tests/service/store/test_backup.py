import io
import sqlite3
import zipfile
from contextlib import closing

import pytest

from insula.dsp.errors import InputError
from insula.service.store import DATABASE_NAME, Store
from insula.service.store.backup import MANIFEST_NAME, backup, restore
from insula.service.store.rows import RecordingRow

ROW = RecordingRow("r1", "p1", "2024-01-31T10:00:00+00:00")
CONTENT = bytes(range(256)) * 10_000


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "data")) as store:
        store.add_recording(ROW)
        store.name_participant("p1", "Zoë")
        store.folder_of("p1").mkdir(parents=True)
        store.recording_path(ROW).write_bytes(CONTENT)
        yield store


def replaced(data, name, content):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(changed, "w") as new:
        for each in old.namelist():
            new.writestr(each, content if each == name else old.read(each))
    return changed.getvalue()


def with_files_hidden(data):
    """Give the database's entry in the list of files a comment that swallows those after it."""
    at = data.rindex(DATABASE_NAME.encode()) - 13
    return data[:at] + b"\x7f" + data[at + 1 :]


def newer_database():
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("PRAGMA user_version = 999")
        return database.serialize()


def test_a_backup_is_whole_though_the_folder_changes_meanwhile(store, tmp_path):
    (store.folder_of("p1") / "z.xdf").write_bytes(b"deleted meanwhile")
    blocks = backup(store)
    first = next(blocks)
    with store.recording_path(ROW).open("ab") as file:
        file.write(b"later")
    (store.folder_of("p1") / "z.xdf").unlink()
    store.name_participant("p2", "later")
    (path := tmp_path / "backup.zip").write_bytes(first + b"".join(blocks))

    restore(path, tmp_path / "new")
    with closing(Store(tmp_path / "new")) as restored:
        assert [person.name for person in restored.participants()] == ["Zoë"]
        assert restored.recordings("p1") == [ROW]
        assert restored.recording_path(ROW).read_bytes() == CONTENT
        assert not restored.recording_path(ROW).stat().st_mode & 0o077


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[:-5000], "not a whole backup"),
        (lambda data: data[:900_000] + b"\1\1" + data[900_002:], "not a whole backup"),
        (with_files_hidden, "not a whole backup"),
        (lambda data: b"", "not a whole backup"),
        (lambda data: replaced(data, MANIFEST_NAME, '{"version": 2}'), "version 2"),
        (lambda data: replaced(data, DATABASE_NAME, newer_database()), "newer Insula"),
        (lambda data: replaced(data, DATABASE_NAME, b"x" * 999), "database cannot be opened"),
    ],
)
def test_a_bad_backup_is_refused_and_leaves_nothing(store, tmp_path, spoil, cause):
    (path := tmp_path / "backup.zip").write_bytes(spoil(b"".join(backup(store))))
    with pytest.raises(InputError, match=cause):
        restore(path, tmp_path / "new")
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(("top", "slash"), [("insula-backup/", "/"), ("./", "/"), ("", "\\")])
def test_a_backup_that_was_unpacked_and_zipped_again_is_restored(store, tmp_path, top, slash):
    with (
        zipfile.ZipFile(io.BytesIO(b"".join(backup(store)))) as old,
        zipfile.ZipFile(path := tmp_path / "again.zip", "w") as new,
    ):
        new.writestr(f"{top}participants{slash}", b"")
        for name in old.namelist():
            new.writestr(top + name.replace("/", slash), old.read(name))
        old.extractall(tmp_path / "unpacked")
    restore(path, tmp_path / "new")
    with closing(Store(tmp_path / "new")) as restored:
        assert restored.recording_path(ROW).read_bytes() == CONTENT
    with pytest.raises(InputError, match="is a data folder already"):
        restore(tmp_path / "unpacked", tmp_path / "other")


def test_a_restore_overwrites_nothing(store, tmp_path):
    (path := tmp_path / "backup.zip").write_bytes(b"".join(backup(store)))
    store.name_participant("p1", "Newer")
    with pytest.raises(InputError, match="not an empty folder"):
        restore(path, store.folder)
    assert store.participant("p1").name == "Newer"
