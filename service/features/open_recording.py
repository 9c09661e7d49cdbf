"""One recording, from its start until the disk and the database have all of it."""

import errno
import logging
import secrets
import time
from dataclasses import replace

from insula.service.limits import MAX_UNWRITTEN_BYTES
from insula.service.store import Store
from insula.service.store.rows import RecordingRow, timestamp
from insula.service.store.xdf import format as xdf
from insula.service.store.xdf.writer import Batch, XdfWriter

_TOO_SLOW = "the recording has a gap: the disk cannot keep up"

log = logging.getLogger(__name__)


class OpenRecording:
    """`write` and `enter` wait for the disk. Each has a thread, so neither waits for the other."""

    def __init__(self, participant: str, store: Store, is_automatic: bool) -> None:
        self.row = RecordingRow(secrets.token_hex(8), participant, timestamp())
        """It says that the recording has ended only once the file is whole."""
        self.batch = Batch()
        self.is_automatic = is_automatic
        self.sampled_at = time.monotonic()
        self.file_trouble = self.database_trouble = ""
        self._store = store
        self._ended: RecordingRow | None = None
        self._entered: RecordingRow | None = None
        self._has_footers = False
        header = xdf.FileHeader(participant, self.row.started_at)
        self._writer = XdfWriter(store.recording_path(self.row), header)

    @property
    def trouble(self) -> str:
        return self.file_trouble or self.database_trouble

    @property
    def is_entered(self) -> bool:
        return self._entered is self.row

    @property
    def is_saved(self) -> bool:
        return self._entered is self._ended is not None

    def stop(self, by_restart: bool = False) -> None:
        self._ended = replace(self.row, ended_at=timestamp(), ended_by_restart=by_restart)

    def take(self) -> tuple[Batch, bool]:
        """Return what to `write` next."""
        batch, self.batch = self.batch, Batch()
        return batch, self._ended is not None

    def write(self, batch: Batch, is_last: bool) -> None:
        # The last batch is always kept: nothing more can come to fill the memory.
        is_kept = is_last or self._writer.unwritten_bytes < MAX_UNWRITTEN_BYTES
        try:
            if batch.n_bytes and is_kept:
                self._writer.append(batch)
            if is_last and not self._has_footers:
                self._has_footers = True
                self._writer.end()
            self._writer.flush()
        except OSError as error:
            outlook = "data is held for now" if is_kept else "newer data is being lost"
            self.file_trouble = f"cannot record ({error.strerror}), and {outlook}: {_remedy(error)}"
        except Exception:
            log.exception("recording %s failed", self.row.id)
            self.file_trouble = "the recording has a gap: see the service's log"
        else:
            has_gap = batch.n_bytes > MAX_UNWRITTEN_BYTES or (batch.n_bytes and not is_kept)
            self.file_trouble = _TOO_SLOW if has_gap and not is_last else ""
            if is_last and self._ended:
                self.row = self._ended

    def enter(self) -> None:
        """Bring its row in the database up to date. May raise OSError."""
        self._store.add_recording(row := self.row)
        self._entered, self.database_trouble = row, ""


def _remedy(error: OSError) -> str:
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return "free some disk space" if is_full else "check the data folder"
