"""Records participants as they are served. The live path only appends to a list."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.events.base import Event, encode
from insula.service.events.core import Alert, StreamStatus
from insula.service.features.disk import DiskThread
from insula.service.features.open_recording import OpenRecording
from insula.service.limits import MAX_PARTICIPANTS, MAX_UNWRITTEN_BYTES
from insula.service.live.feature import Feature, in_background
from insula.service.signals import Chunk
from insula.service.store import Store
from insula.service.store.rows import RecordingRow
from insula.service.store.xdf import format as xdf

# What a crash can lose. Shorter means more, smaller writes.
WRITE_EVERY_S = 0.25
# Under --record, a visit is over when no sample has come for this long.
VISIT_OVER_S = 300.0

ALERT_NAME = "recording"

Alarm = Callable[[str, str], None]
"""Takes a participant and what is wrong with their recording; "" once it is right again."""

log = logging.getLogger(__name__)


class Recorder(Feature):
    """Use it from the event loop. One thread writes the files, and another the database."""

    def __init__(self, store: Store, alarm: Alarm, record_all: bool) -> None:
        self._store, self._alarm, self.records_all = store, alarm, record_all
        self._open: dict[str, OpenRecording] = {}
        self._stopped: list[OpenRecording] = []
        self._troubles: dict[str, str] = {}
        self._is_filling = asyncio.Event()
        self._files = DiskThread("recorder")
        self._database = DiskThread("recordings")

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        try:
            async with in_background(self._keep_writing()), in_background(self._keep_entering()):
                yield
        finally:
            await self._finish()

    def unsaved(self, participant: str) -> list[OpenRecording]:
        """Return those of their recordings that have stopped, and wait for the disk."""
        return [each for each in self._stopped if each.row.participant == participant]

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
            self._open[participant] = OpenRecording(participant, self._store, is_automatic=True)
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
        if len(self._all()) >= MAX_PARTICIPANTS:
            raise InputError(f"{MAX_PARTICIPANTS} recordings are under way: stop one first")
        recording = OpenRecording(participant, self._store, is_automatic=False)
        self._open[participant] = recording
        await self._write([recording])
        if recording.file_trouble and self._open.get(participant) is recording:
            del self._open[participant]
            with suppress(OSError):
                await self._database.run(lambda: self._store.delete_recording(recording.row))
            raise OSError(None, recording.file_trouble)
        await self._enter([recording])
        return recording.row

    async def stop(self, participant: str) -> RecordingRow | None:
        """End a recording. What the disk refuses stays `unsaved`, under an alert, till later."""
        if not (recording := self._close(participant)):
            return None
        await self._write([recording])
        await self._enter([recording])
        self._report()
        return recording.row

    async def erase(self, participant: str) -> None:
        self._close(participant)
        self._stopped = [each for each in self._stopped if each.row.participant != participant]
        for thread in (self._files, self._database):
            await thread.drain()

    def _all(self) -> list[OpenRecording]:
        return [*self._stopped, *self._open.values()]

    def _close(self, participant: str, by_restart: bool = False) -> OpenRecording | None:
        if recording := self._open.pop(participant, None):
            recording.stop(by_restart)
            self._stopped.append(recording)
        return recording

    async def _keep_writing(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(WRITE_EVERY_S):
                    await self._is_filling.wait()
            self._is_filling.clear()
            for recording in list(filter(_is_over, self._open.values())):
                self._close(recording.row.participant)
            await self._write(self._all())
            self._report()

    async def _keep_entering(self) -> None:
        while True:
            await asyncio.sleep(WRITE_EVERY_S)
            await self._enter(self._all())

    async def _finish(self) -> None:
        self.records_all = False
        for participant in list(self._open):
            self._close(participant, by_restart=True)
        await self._write(self._all())
        await self._enter(self._all())
        for recording in self._stopped:
            log.error("recording %s could not be finished: %s", recording.row.id, recording.trouble)

    async def _write(self, recordings: list[OpenRecording]) -> None:
        work = [(recording, recording.take()) for recording in recordings]

        def write() -> None:
            for recording, taken in work:
                recording.write(*taken)

        await self._files.run(write)

    async def _enter(self, recordings: list[OpenRecording]) -> None:
        kept = set(self._all())  # Someone may have been deleted meanwhile.
        if due := [each for each in recordings if each in kept and not each.is_entered]:
            await self._database.run(lambda: _enter_all(due))
        self._stopped = [each for each in self._stopped if not each.is_saved]

    def _has_room(self, recording: OpenRecording) -> bool:
        # A backlog comes much faster than a live signal, and cannot wait for the usual write.
        if recording.batch.n_bytes > MAX_UNWRITTEN_BYTES // 8:
            self._is_filling.set()
        return recording.batch.n_bytes <= MAX_UNWRITTEN_BYTES

    def _report(self) -> None:
        before = self._troubles
        self._troubles = {r.row.participant: trouble for r in self._all() if (trouble := r.trouble)}
        for participant in before.keys() | self._troubles.keys():
            if (trouble := self._troubles.get(participant, "")) != before.get(participant, ""):
                self._alarm(participant, trouble)


def _enter_all(recordings: list[OpenRecording]) -> None:
    """A locked database takes seconds to refuse, so it is not asked again for each."""
    try:
        for recording in recordings:
            recording.enter()
    except OSError as error:
        trouble = f"the recording is not listed yet ({error.strerror}), but its data is kept"
        for recording in recordings:
            if not recording.is_entered:
                recording.database_trouble = trouble


def alert_about(trouble: str) -> Alert:
    status, message = ("raised", trouble) if trouble else ("cleared", "nothing is amiss now")
    return Alert(t=now(), name=ALERT_NAME, status=status, message=message)


def _is_arrival(event: Event) -> bool:
    return isinstance(event, StreamStatus) and event.status in ("connected", "resumed")


def _is_over(recording: OpenRecording) -> bool:
    return recording.is_automatic and time.monotonic() - recording.sampled_at > VISIT_OVER_S
