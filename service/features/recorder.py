"""Records participants as they are served. The live path only appends to a list."""

import asyncio
import logging
import secrets
import time
from collections.abc import AsyncIterator, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.events.base import Event, encode
from insula.service.events.core import Alert, StreamStatus
from insula.service.limits import MAX_PARTICIPANTS, MAX_UNWRITTEN_BYTES
from insula.service.live.feature import Feature, in_background
from insula.service.signals import Chunk
from insula.service.store import Store
from insula.service.store.rows import RecordingRow, timestamp
from insula.service.store.xdf import format as xdf
from insula.service.store.xdf.writer import Batch, XdfWriter

# What a crash can lose. Shorter means more, smaller writes.
WRITE_EVERY_S = 0.25
# Under --record, a visit is over when no sample has come for this long.
VISIT_OVER_S = 300.0

ALERT_NAME = "recording"
_TOO_SLOW = "the recording has a gap: the disk cannot keep up"

Alarm = Callable[[str, str], None]
"""Takes a participant and what is wrong with their recording; "" once it is right again."""

_log = logging.getLogger(__name__)


class _OpenRecording:
    """A recording under way. Only `write`, on the disk's thread, uses the writer."""

    def __init__(self, participant: str, store: Store, is_automatic: bool) -> None:
        self.row = RecordingRow(secrets.token_hex(8), participant, timestamp())
        self.batch = Batch()
        self.is_automatic = is_automatic
        self.sampled_at = time.monotonic()
        self._store = store
        self._is_listed = False
        header = xdf.FileHeader(participant, self.row.started_at)
        self._writer = XdfWriter(store.recording_path(self.row), header)

    def write(self, batch: Batch, is_last: bool) -> str:
        """Return what went wrong, if anything did."""
        is_kept = self._writer.unwritten_bytes < MAX_UNWRITTEN_BYTES
        try:
            if is_kept and batch.n_bytes:
                self._writer.append(batch)
            if is_last:
                self._writer.end()
            if not self._is_listed:
                self._store.add_recording(self.row)
                self._is_listed = True
            self._writer.flush()
            if is_last:
                self.row = self._store.end_recording(self.row)
        except OSError as error:
            outlook = "newer data is being lost" if not is_kept else "data is held for now"
            return f"cannot record ({error.strerror}), and {outlook}: free some disk space"
        except Exception:
            _log.exception("recording %s failed", self.row.id)
            return "the recording has a gap: see the service's log"
        return _TOO_SLOW if batch.n_bytes > MAX_UNWRITTEN_BYTES else ""


class Recorder(Feature):
    """Use it from the event loop. One thread does all the disk's work, in the order asked."""

    def __init__(self, store: Store, alarm: Alarm, record_all: bool) -> None:
        self._store, self._alarm, self.records_all = store, alarm, record_all
        self._open: dict[str, _OpenRecording] = {}
        self._troubles: dict[str, str] = {}
        self._disk = ThreadPoolExecutor(1, "insula-recorder")

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with in_background(self.run()):
            yield

    def under_way(self, participant: str) -> RecordingRow | None:
        recording = self._open.get(participant)
        return recording.row if recording else None

    def on_chunk(self, participant: str, chunk: Chunk) -> None:
        recording = self._open.get(participant)
        if recording and len(chunk) and self._has_room(recording):
            recording.batch.add_chunk(chunk)
            recording.sampled_at = time.monotonic()

    def on_events(self, participant: str, events: Sequence[Event]) -> None:
        if self.records_all and participant not in self._open and any(map(_is_arrival, events)):
            self._open[participant] = _OpenRecording(participant, self._store, is_automatic=True)
        recording = self._open.get(participant)
        if recording and self._has_room(recording):
            for event in events:
                recording.batch.add_text(xdf.EVENTS_TYPE, event.t, encode(event))

    def add_note(self, participant: str, t: float, text: str) -> str:
        """Return the id of the recording that took it, or "" if none is under way."""
        if recording := self._open.get(participant):
            recording.batch.add_text(xdf.NOTES_TYPE, t, text.encode())
        return recording.row.id if recording else ""

    async def start(self, participant: str) -> RecordingRow:
        """Begin, unless it has begun. Raise OSError if the file cannot even be made."""
        if participant in self._open:
            return self._open[participant].row
        if len(self._open) >= MAX_PARTICIPANTS:
            raise InputError(f"{MAX_PARTICIPANTS} recordings are under way: stop one first")
        recording = self._open[participant] = _OpenRecording(
            participant, self._store, is_automatic=False
        )
        if trouble := await asyncio.wrap_future(self._disk.submit(recording.write, Batch(), False)):
            self._open.pop(participant, None)
            with suppress(OSError):
                await asyncio.to_thread(self._store.delete_recording, recording.row)
            raise OSError(None, trouble)
        return recording.row

    async def stop(self, participant: str) -> RecordingRow | None:
        """End a recording. On return, nothing of this participant's is waiting for the disk."""
        recording = self._open.pop(participant, None)
        await self._write([recording] if recording else [], is_last=True)
        return recording.row if recording else None

    async def run(self) -> None:
        """Write until cancelled, then close every recording."""
        try:
            while True:
                await asyncio.sleep(WRITE_EVERY_S)
                await self._write(list(self._open.values()), is_last=False)
                for recording in list(filter(_is_over, self._open.values())):
                    await self.stop(recording.row.participant)
        finally:
            recordings, self._open, self.records_all = list(self._open.values()), {}, False
            await self._write(recordings, is_last=True)
            self._disk.shutdown()

    async def _write(self, recordings: list[_OpenRecording], is_last: bool) -> None:
        work = [(recording, recording.batch) for recording in recordings]
        for recording in recordings:
            recording.batch = Batch()
        job = self._disk.submit(
            lambda: [recording.write(batch, is_last) for recording, batch in work]
        )
        # Shielded: a batch that is waiting for the thread must not be cancelled with this task.
        troubles = await asyncio.shield(asyncio.wrap_future(job))
        for recording, trouble in zip(recordings, troubles, strict=True):
            self._report(recording, trouble)

    def _has_room(self, recording: _OpenRecording) -> bool:
        return recording.batch.n_bytes <= MAX_UNWRITTEN_BYTES

    def _report(self, recording: _OpenRecording, trouble: str) -> None:
        participant = recording.row.participant
        if trouble != self._troubles.pop(participant, ""):
            self._alarm(participant, trouble)
        if trouble:
            self._troubles[participant] = trouble


def alert_about(trouble: str) -> Alert:
    status, message = ("raised", trouble) if trouble else ("cleared", "nothing is amiss now")
    return Alert(t=now(), name=ALERT_NAME, status=status, message=message)


def _is_arrival(event: Event) -> bool:
    return isinstance(event, StreamStatus) and event.status in ("connected", "resumed")


def _is_over(recording: _OpenRecording) -> bool:
    return recording.is_automatic and time.monotonic() - recording.sampled_at > VISIT_OVER_S
