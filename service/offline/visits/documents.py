"""Makes reports and exports in another process, so that live readings never wait for them."""

import asyncio
from contextlib import suppress
from typing import Literal

import msgspec

from insula.service.jobs import JobError, run_job
from insula.service.offline.visits.clinic import Member, clinic_csv
from insula.service.offline.visits.summary import Summary
from insula.service.store import Store
from insula.service.store.details import read_details
from insula.service.store.rows import NoteRow, ParticipantRow, RecordingRow

# Each takes a core and about 150 MB for a few seconds.
DOCUMENTS_AT_ONCE = 2

Document = Literal["report", "csv", "intervals", "edf", "blocks", "visits", "summaries"]


class Order(msgspec.Struct):
    document: Document
    person: ParticipantRow
    recordings: list[RecordingRow]
    """One for a report or an export; all of them for the comparison."""
    paths: list[str]
    notes: list[NoteRow] = []
    """Those of the one recording as they stand now, with the deleted ones."""
    time_zone: str = ""


class Delivery(msgspec.Struct):
    content: bytes = b""
    summaries: dict[str, Summary] = {}
    """By recording id. One that cannot be read is absent."""


class Documents:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._turns = asyncio.Semaphore(DOCUMENTS_AT_ONCE)

    async def make(
        self,
        document: Document,
        person: ParticipantRow,
        recordings: list[RecordingRow],
        time_zone: str = "",
    ) -> Delivery:
        paths = [str(self._store.recording_path(row)) for row in recordings]
        notes = []
        if document in ("report", "csv", "edf"):
            notes = await asyncio.to_thread(self._store.notes_during, recordings[0])
        order = Order(document, person, recordings, paths, notes, time_zone)
        try:
            async with self._turns:
                delivery = await run_job(f"{__package__}.worker", order, Delivery)
        except JobError as error:
            raise OSError(None, "the report could not be made: see the service's log") from error
        await asyncio.to_thread(self._keep, recordings, delivery.summaries)
        return delivery

    async def clinic_table(self, names: bool) -> bytes:
        members = await asyncio.to_thread(self.members)
        recordings = [row for member in members for row in member.recordings]
        delivery = await self.make("summaries", ParticipantRow("", "", ""), recordings)
        return await asyncio.to_thread(clinic_csv, members, delivery.summaries, names)

    def members(self) -> list[Member]:
        store = self._store
        return [
            Member(person, read_details(store, person.id).fields, store.recordings(person.id))
            for person in store.participants()
        ]

    def _keep(self, recordings: list[RecordingRow], summaries: dict[str, Summary]) -> None:
        """Only a saving for next time, so a full disk need not stop the page."""
        for row in recordings:
            if row.ended_at and row.id in summaries:
                text = msgspec.json.encode(summaries[row.id]).decode()
                with suppress(OSError):
                    if text != row.summary:
                        self._store.keep_summary(row, text)
