import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest

from insula.dsp.errors import InputError
from insula.service.config.alerts import AlertRule
from insula.service.store import DATABASE_NAME, Store
from insula.service.store.rows import RecordingRow, timestamp
from insula.service.store.schema import MIGRATIONS, migrate
from insula.service.web.access.tokens import digest_of

RULE = AlertRule(name="racing", field="bpm", above=120.0)


def fill(store, participant, secret):
    store.name_participant(participant, f"{secret}'); DROP TABLE notes;--")
    store.set_rules(participant, [RULE])
    for count in range(1, 31):
        store.add_note(participant, f"{secret} " * 10 * count)
    store.add_token(digest_of(secret), "game", participant, secret)
    folder = store.new_model_folder(participant)
    folder.mkdir(parents=True)
    (folder / "card.json").write_text(secret)
    store.add_model(participant, secret, folder)
    recording = RecordingRow(secret, participant, timestamp())
    store.add_recording(recording)
    store.recording_path(recording).write_text(secret)


def test_everything_survives_a_restart_and_a_move_of_the_folder(tmp_path):
    with closing(Store(tmp_path / "a")) as store:
        fill(store, "p1", "one")
        store.set_model_active("p1", "one", False)
    with closing(Store((tmp_path / "a").rename(tmp_path / "b"))) as store:
        assert store.participant("p1").name.startswith("one');")
        assert store.rules("p1") == [RULE]
        assert len(store.notes("p1")) == 30
        (model,) = store.models("p1")
        assert (model.active, (model.folder / "card.json").read_text()) == (False, "one")
        assert store.recording_path(store.recordings("p1")[0]).read_text() == "one"
        (token,) = store.tokens()
        assert [store.delete_token(token.id), store.delete_token(token.id)] == [True, False]


def test_deleting_a_participant_leaves_no_trace_and_spares_the_others(tmp_path):
    with closing(Store(tmp_path)) as store:
        fill(store, "..\\leaving", "FORGET")
        fill(store, "staying", "KEEP")
        assert not any("leaving" in str(path) for path in tmp_path.rglob("*"))
        store.delete_participant("..\\leaving")
        left = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
        assert b"FORGET" not in left
        assert b"leaving" not in left
        assert [token.name for token in store.tokens()] == ["KEEP"]
        assert store.models("staying")[0].folder.exists()


def test_an_older_database_is_migrated_and_a_failed_step_changes_nothing(tmp_path):
    with closing(Store(tmp_path)) as store:
        store.name_participant("p1", "kept")
    step = "ALTER TABLE participants ADD COLUMN room TEXT DEFAULT 'A'"
    with closing(sqlite3.connect(tmp_path / DATABASE_NAME)) as database:
        with pytest.raises(sqlite3.OperationalError):
            migrate(database, "here", [*MIGRATIONS, f"{step}; NONSENSE"])
        migrate(database, "here", [*MIGRATIONS, step])
        assert database.execute("SELECT name, room FROM participants").fetchall() == [("kept", "A")]
    with pytest.raises(InputError, match=r"newer Insula.*Upgrade"):
        Store(tmp_path)


def test_an_unusable_data_folder_is_one_clear_line(tmp_path):
    (tmp_path / DATABASE_NAME).write_text("something else entirely" * 50)
    with pytest.raises(InputError, match=r"not a database.*--data"):
        Store(tmp_path)
    with pytest.raises(InputError, match="--data"):
        Store(tmp_path / DATABASE_NAME / "below")


def test_tokens_of_the_first_release_last_and_those_that_expire_are_gone(tmp_path):
    with closing(sqlite3.connect(tmp_path / DATABASE_NAME)) as database:
        migrate(database, "here", MIGRATIONS[:1])
        with database:
            database.execute("INSERT INTO tokens VALUES ('1', 'd', 'game', NULL, 'old', '2020')")
    with closing(Store(tmp_path)) as store:
        store.add_token("e", "device", "p1", "lapsed", timedelta(seconds=-1))
        assert [token.name for token in store.tokens()] == ["old"]
        store.add_token("f", "device", "p1", "fresh", timedelta(minutes=1))
        assert [token.name for token in store.tokens()] == ["old", "fresh"]
        assert store.revoked_digests() == {"e"}


def test_a_database_of_the_first_release_learns_which_ids_are_retired(tmp_path):
    with closing(sqlite3.connect(tmp_path / DATABASE_NAME)) as database:
        migrate(database, "here", MIGRATIONS[:1])
        with database:
            database.execute("INSERT INTO participants VALUES ('p3', 'Ann', '2020')")
            database.execute("INSERT INTO notes VALUES (1, 'p3', '2020', 'felt fone', '')")
    with closing(Store(tmp_path)) as store:
        store.rewrite_note(store.notes("p3")[0], "")
        assert store.notes("p3") == [] and store.add_note("p3", "felt fine").id == 2
        assert b"fone" not in (tmp_path / DATABASE_NAME).read_bytes()
        assert store.retired_number() == 0
        for participant in ("p3", "p2", "patient 90"):
            store.delete_participant(participant)
    with closing(Store(tmp_path)) as store:
        assert store.retired_number() == 3
