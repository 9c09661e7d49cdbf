"""What outlives the service: an SQLite database, and a folder of files for each participant."""

import asyncio
import hashlib
import logging
import secrets
import shutil
import sqlite3
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import astuple, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import msgspec

from insula.service.config.alerts import AlertRule
from insula.service.logs import Public
from insula.service.names import id_number
from insula.service.store.edits import edits_path
from insula.service.store.opening import open_database
from insula.service.store.rows import (
    DeviceRow,
    ModelRow,
    NoteRow,
    ParticipantRow,
    RecordingRow,
    TokenRow,
    timestamp,
)

DATABASE_NAME = "insula.sqlite"
_EXPIRED = "expires_at != '' AND expires_at <= ?"

log = logging.getLogger(__name__)


class Store:
    """Safe to use from any thread but the event loop's: even a read can wait for seconds.

    Storing anything about a participant adds that participant. Failures are `OSError`.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder.expanduser().absolute()
        self._path = self.folder / DATABASE_NAME
        self._lock = threading.Lock()
        self._database = open_database(self._path, has_files=bool(self.folders()))

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def folder_of(self, participant: str) -> Path:
        """Return where a participant's files go. It is deleted with them, and may not exist yet."""
        return self.folder / "participants" / hashlib.sha256(participant.encode()).hexdigest()[:20]

    def folders(self) -> list[Path]:
        """Return the folders that participants have."""
        return sorted(self.folder.glob("participants/*"))

    def participants(self) -> list[ParticipantRow]:
        return [ParticipantRow(*row) for row in self._run("SELECT * FROM participants ORDER BY id")]

    def participant(self, participant: str) -> ParticipantRow | None:
        rows = self._run("SELECT * FROM participants WHERE id = ?", participant)
        return ParticipantRow(*rows[0]) if rows else None

    def add_participant(self, participant: str) -> None:
        with self._transaction(participant):
            pass

    def name_participant(self, participant: str, name: str) -> None:
        with self._transaction(participant) as database:
            database.execute("UPDATE participants SET name = ? WHERE id = ?", (name, participant))

    def delete_participant(self, participant: str) -> None:
        """Remove their files and rows, then rewrite the database so that no page remembers them."""
        if self.folder_of(participant).exists():
            shutil.rmtree(self.folder_of(participant))
        self._run("UPDATE retired SET number = max(number, ?)", id_number(participant))
        self._run("DELETE FROM participants WHERE id = ?", participant)
        self._run("VACUUM")

    def retired_number(self) -> int:
        """Return the highest number in the id of any participant who has been deleted."""
        return int(self._run("SELECT number FROM retired")[0][0])

    def rules(self, participant: str) -> list[AlertRule]:
        rows = self._run("SELECT rule FROM rules WHERE participant = ? ORDER BY rowid", participant)
        return [msgspec.json.decode(rule, type=AlertRule) for (rule,) in rows]

    def set_rules(self, participant: str, rules: Sequence[AlertRule]) -> None:
        rows = [(participant, rule.name, msgspec.json.encode(rule).decode()) for rule in rules]
        with self._transaction(participant) as database:
            database.execute("DELETE FROM rules WHERE participant = ?", (participant,))
            database.executemany("REPLACE INTO rules VALUES (?, ?, ?)", rows)

    def models(self, participant: str) -> list[ModelRow]:
        rows = self._run("SELECT * FROM models WHERE participant = ? ORDER BY rowid", participant)
        return [ModelRow(p, name, self.folder / to, bool(on), at) for p, name, to, on, at in rows]

    def new_model_folder(self, participant: str) -> Path:
        """Return an unused place for a model; pass it to `add_model` once it is written."""
        return self.folder_of(participant) / "models" / secrets.token_hex(8)

    def add_model(self, participant: str, name: str, folder: Path, active: bool = True) -> None:
        self.delete_model(participant, name)
        relative = folder.relative_to(self.folder).as_posix()
        self._insert("models", participant, (participant, name, relative, active, timestamp()))

    def set_model_active(self, participant: str, name: str, active: bool) -> None:
        change = "UPDATE models SET active = ? WHERE participant = ? AND name = ?"
        self._run(change, active, participant, name)

    def delete_model(self, participant: str, name: str) -> None:
        rows = "FROM models WHERE participant = ? AND name = ?"
        for (folder,) in self._delete("folder", rows, participant, name):
            shutil.rmtree(self.folder / folder, ignore_errors=True)

    def recordings(self, participant: str) -> list[RecordingRow]:
        query = "SELECT * FROM recordings WHERE participant = ? ORDER BY started_at"
        rows = self._run(query, participant)
        return [replace(RecordingRow(*row), ended_by_restart=bool(row[-1])) for row in rows]

    def recording_path(self, recording: RecordingRow) -> Path:
        return self.folder_of(recording.participant) / f"{recording.id}.xdf"

    def add_recording(self, recording: RecordingRow) -> None:
        """Add a recording, or note that it has ended."""
        with self._transaction(recording.participant) as database:
            database.execute(
                "REPLACE INTO recordings VALUES (?, ?, ?, ?, ?, ?)", astuple(recording)
            )

    def keep_summary(self, recording: RecordingRow, summary: str) -> None:
        self._run("UPDATE recordings SET summary = ? WHERE id = ?", summary, recording.id)

    def delete_recording(self, recording: RecordingRow) -> None:
        path = self.recording_path(recording)
        path.unlink(missing_ok=True)
        edits_path(path).unlink(missing_ok=True)
        self._run("DELETE FROM recordings WHERE id = ?", recording.id)

    def notes(self, participant: str) -> list[NoteRow]:
        query = "SELECT * FROM notes WHERE participant = ? AND text != '' ORDER BY id"
        return [NoteRow(*row) for row in self._run(query, participant)]

    def notes_during(self, recording: RecordingRow) -> list[NoteRow]:
        """Return one row for each note in a recording's file; a deleted one has no text."""
        query = "SELECT * FROM notes WHERE participant = ? AND recording = ? ORDER BY id"
        return [NoteRow(*row) for row in self._run(query, recording.participant, recording.id)]

    def rewrite_note(self, note: NoteRow, text: str) -> NoteRow:
        """No text deletes a note. Its row stays, so that its id is never another's."""
        self._run("UPDATE notes SET text = ? WHERE id = ?", text, note.id)
        return replace(note, text=text)

    def add_note(self, participant: str, text: str, recording: str = "") -> NoteRow:
        fields = (participant, timestamp(), text, recording)
        return NoteRow(self._insert("notes", participant, (None, *fields)), *fields)

    def sweep(self, participant: str) -> str:
        """Return the JSON of the `resonance` event that ended their last sweep, or ""."""
        rows = self._run("SELECT result FROM sweeps WHERE participant = ?", participant)
        return rows[0][0] if rows else ""

    def keep_sweep(self, participant: str, result: str) -> None:
        with self._transaction(participant) as database:
            database.execute("REPLACE INTO sweeps VALUES (?, ?)", (participant, result))

    def devices(self) -> list[DeviceRow]:
        return [DeviceRow(*row) for row in self._run("SELECT * FROM devices ORDER BY id")]

    def add_device(self, participant: str, name: str, address: str) -> DeviceRow:
        fields = (participant, name, address)
        return DeviceRow(self._insert("devices", participant, (None, *fields)), *fields)

    def move_device(self, device_id: int, participant: str | None) -> None:
        change = "UPDATE devices SET participant = ? WHERE id = ?"
        with self._transaction(participant) as database:
            database.execute(change, (participant, device_id))

    def delete_device(self, device_id: int) -> None:
        self._run("DELETE FROM devices WHERE id = ?", device_id)

    def tokens(self) -> list[TokenRow]:
        """Return those that have not expired."""
        query = f"SELECT * FROM tokens WHERE NOT ({_EXPIRED}) ORDER BY rowid"
        return [TokenRow(*row) for row in self._run(query, timestamp())]

    def add_token(
        self,
        digest: str,
        role: str,
        participant: str | None,
        name: str,
        lasts: timedelta | None = None,
    ) -> TokenRow:
        made = timestamp()
        expiry = timestamp(datetime.now(UTC) + lasts) if lasts else ""
        token = TokenRow(secrets.token_hex(4), digest, role, participant, name, made, expiry)
        self._run(f"DELETE FROM tokens WHERE {_EXPIRED}", made)
        self._insert("tokens", participant, astuple(token))
        return token

    def delete_token(self, token_id: str) -> bool:
        return bool(self._delete("id", "FROM tokens WHERE id = ?", token_id))

    def copy_token(self, token: TokenRow) -> None:
        """Keep a token that another node made, unless it is known here, or was revoked."""
        known = "SELECT digest FROM tokens UNION SELECT digest FROM revoked"
        if not self._run(f"SELECT 1 WHERE ? IN ({known})", token.digest):
            self._insert("tokens", token.participant, astuple(token))

    def revoked_digests(self) -> set[str]:
        return {digest for (digest,) in self._run("SELECT digest FROM revoked")}

    def revoke_digest(self, digest: str) -> None:
        with self._transaction() as database:
            database.execute("DELETE FROM tokens WHERE digest = ?", (digest,))
            database.execute("INSERT OR IGNORE INTO revoked VALUES (?)", (digest,))

    def _insert(self, table: str, participant: str | None, row: Sequence[object]) -> int:
        statement = f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})"
        with self._transaction(participant) as database:
            return database.execute(statement, row).lastrowid or 0

    def _run(self, statement: str, *parameters: object) -> list[Any]:
        with self._transaction() as database:
            return database.execute(statement, parameters).fetchall()

    def _delete(self, columns: str, rows: str, *parameters: object) -> list[Any]:
        """Return the rows that were deleted. SQLite has its own way to, but only from 3.35 on."""
        with self._transaction() as database:
            deleted = database.execute(f"SELECT {columns} {rows}", parameters).fetchall()
            database.execute(f"DELETE {rows}", parameters)
        return deleted

    @contextmanager
    def _transaction(self, participant: str | None = None) -> Iterator[sqlite3.Connection]:
        with suppress(RuntimeError):
            asyncio.get_running_loop()
            callers = ", ".join(frame.name for frame in traceback.extract_stack(limit=7))
            log.error("the database was used on the event loop: %s", Public(callers))
        try:
            with self._lock, self._database as database:
                if participant is not None:
                    adding = "INSERT OR IGNORE INTO participants VALUES (?, '', ?)"
                    database.execute(adding, (participant, timestamp()))
                yield database
        except sqlite3.OperationalError as error:
            raise OSError(None, str(error), str(self._path)) from error
        except sqlite3.DatabaseError as error:
            # Its other subclasses are mistakes in a statement.
            if type(error) is not sqlite3.DatabaseError:
                raise
            cause = f"{DATABASE_NAME} is damaged ({error}): restore it from a backup"
            raise OSError(None, cause, str(self._path)) from error
