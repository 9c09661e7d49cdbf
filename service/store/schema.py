"""The database's tables, and how an older database is brought up to date."""

import sqlite3
from collections.abc import Sequence

from insula.dsp.errors import InputError

# A database's version is how many of these it has had. Append to change it; never edit one.
MIGRATIONS = (
    """
    CREATE TABLE participants (
        id TEXT PRIMARY KEY, name TEXT NOT NULL DEFAULT '', created_at TEXT NOT NULL
    );
    CREATE TABLE rules (
        participant TEXT NOT NULL REFERENCES participants ON DELETE CASCADE,
        name TEXT NOT NULL, rule TEXT NOT NULL,
        PRIMARY KEY (participant, name)
    );
    CREATE TABLE models (
        participant TEXT NOT NULL REFERENCES participants ON DELETE CASCADE,
        name TEXT NOT NULL, folder TEXT NOT NULL, active INTEGER NOT NULL, created_at TEXT NOT NULL,
        PRIMARY KEY (participant, name)
    );
    CREATE TABLE recordings (
        id TEXT PRIMARY KEY,
        participant TEXT NOT NULL REFERENCES participants ON DELETE CASCADE,
        started_at TEXT NOT NULL, ended_at TEXT NOT NULL DEFAULT '',
        summary TEXT NOT NULL DEFAULT ''
    );
    CREATE INDEX recordings_by_participant ON recordings (participant);
    CREATE TABLE notes (
        id INTEGER PRIMARY KEY,
        participant TEXT NOT NULL REFERENCES participants ON DELETE CASCADE,
        created_at TEXT NOT NULL, text TEXT NOT NULL, recording TEXT NOT NULL
    );
    CREATE INDEX notes_by_participant ON notes (participant);
    CREATE TABLE tokens (
        id TEXT PRIMARY KEY, digest TEXT NOT NULL UNIQUE, role TEXT NOT NULL,
        participant TEXT REFERENCES participants ON DELETE CASCADE,
        name TEXT NOT NULL, created_at TEXT NOT NULL
    );
    -- So that another node's copy of a token can never bring it back.
    CREATE TABLE revoked (digest TEXT PRIMARY KEY);
    CREATE TRIGGER revoking AFTER DELETE ON tokens
    BEGIN INSERT OR IGNORE INTO revoked VALUES (old.digest); END;
    """,
    "ALTER TABLE tokens ADD COLUMN expires_at TEXT NOT NULL DEFAULT ''",
    "CREATE TABLE retired (number INTEGER NOT NULL); INSERT INTO retired VALUES (0)",
    """
    ALTER TABLE recordings ADD COLUMN ended_by_restart INTEGER NOT NULL DEFAULT 0;
    CREATE TABLE sweeps (
        participant TEXT PRIMARY KEY REFERENCES participants ON DELETE CASCADE,
        result TEXT NOT NULL
    );
    """,
    """
    CREATE TABLE devices (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        participant TEXT REFERENCES participants ON DELETE SET NULL,
        name TEXT NOT NULL, address TEXT NOT NULL
    )
    """,
)


def migrate(database: sqlite3.Connection, where: str, steps: Sequence[str] = MIGRATIONS) -> None:
    """Apply the steps that the database has not had, each wholly or not at all."""
    version = database.execute("PRAGMA user_version").fetchone()[0]
    if version > len(steps):
        raise InputError(
            f"{where}: written by a newer Insula (schema {version}; this one knows {len(steps)}). "
            "Upgrade Insula, or choose another --data folder."
        )
    for number, step in enumerate(steps[version:], version + 1):
        with database:
            database.executescript(f"BEGIN IMMEDIATE; {step}; PRAGMA user_version = {number};")
