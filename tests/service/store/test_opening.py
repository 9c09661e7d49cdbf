import sqlite3
from contextlib import closing

import pytest

from insula.dsp.errors import InputError
from insula.service.store import DATABASE_NAME, Store
from insula.service.store.opening import sole_use
from insula.service.store.rows import RecordingRow
from insula.service.store.schema import MIGRATIONS, migrate


@pytest.fixture
def database(tmp_path):
    with closing(Store(tmp_path)) as store:
        for _ in range(30):
            store.add_note("p", "words " * 500)
    return tmp_path / DATABASE_NAME


def test_an_emptied_database_is_named(database, caplog):
    database.write_bytes(b"")
    with closing(Store(database.parent)) as store:
        store.folder_of("p").mkdir(parents=True)
    assert f"{database}: the database is empty" in caplog.text
    database.write_bytes(b"")
    with pytest.raises(InputError, match=r"insula.sqlite: the database is empty.*backup"):
        Store(database.parent)
    assert database.read_bytes() == b""


@pytest.mark.parametrize("kept_bytes", [100, 20_000, 70_000])
def test_a_damaged_database_is_named_at_the_start_and_while_in_use(database, kept_bytes):
    whole = database.read_bytes()
    with closing(Store(database.parent)) as store:
        with database.open("r+b") as file:
            file.seek(24)  # The count of changes, without which SQLite trusts its cache.
            file.write(b"\xff" + whole[25:kept_bytes] + bytes(len(whole) - kept_bytes))
        with pytest.raises(OSError, match="damaged"):
            store.notes("p")
    with pytest.raises(InputError, match=r"insula.sqlite: the database is damaged.*backup"):
        Store(database.parent)


def test_one_service_at_a_time_has_a_folder(tmp_path):
    for _ in range(2):
        with (
            sole_use(tmp_path),
            pytest.raises(InputError, match="another Insula"),
            sole_use(tmp_path),
        ):
            pass


def test_a_recording_from_the_first_schema_was_not_ended_by_a_restart(tmp_path):
    with closing(sqlite3.connect(tmp_path / DATABASE_NAME)) as first:
        migrate(first, "here", MIGRATIONS[:1])
        first.execute("INSERT INTO participants VALUES ('p', '', 'then')")
        first.execute("INSERT INTO recordings VALUES ('r', 'p', 'then', 'later', '{}')")
        first.commit()
    with closing(Store(tmp_path)) as store:
        assert store.recordings("p") == [RecordingRow("r", "p", "then", "later", "{}", False)]
        assert store.sweep("p") == ""
