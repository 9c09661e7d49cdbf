"""Starting and stopping a recording, and what can be made of one afterwards."""

import asyncio
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from fastapi import APIRouter, Depends, HTTPException, Query, Response
from fastapi.responses import HTMLResponse, JSONResponse, StreamingResponse
from pydantic import BaseModel, Field

from insula.service.store.rows import RecordingRow
from insula.service.web.deps import DocumentsDep, ParticipantDep, RecorderDep, ServiceDep, StoreDep
from insula.service.web.routes.participants import PersonDep

Status = Literal["recording", "saving", "complete", "interrupted"]
TimeZone = Annotated[str, Query(description="Such as `Europe/Lisbon`. By default, the service's.")]

router = APIRouter(prefix="/v1/participants/{participant}", tags=["recordings"])


class RecordingView(BaseModel):
    id: str
    started_at: str
    ended_at: str
    status: Status
    ended_by_restart: bool = Field(description="Whether the service ended while it was under way.")
    bytes: int


class _Recordings:
    """A participant's recordings: those in the database, and those that the recorder still has."""

    def __init__(self, store: StoreDep, recorder: RecorderDep) -> None:
        self._store, self._recorder = store, recorder

    def of(self, participant: str) -> list[RecordingRow]:
        """One that has only just begun, or has a full disk, may not be in the database yet."""
        current = self._recorder.under_way(participant)
        held = [each.row for each in self._recorder.unsaved(participant)]
        rows = [*held, *filter(None, [current]), *self._store.recordings(participant)]
        return sorted({row.id: row for row in rows}.values(), key=lambda row: row.started_at)

    def status(self, row: RecordingRow) -> Status:
        current = self._recorder.under_way(row.participant)
        if current and current.id == row.id:
            return "recording"
        if any(each.row.id == row.id for each in self._recorder.unsaved(row.participant)):
            return "saving"
        return "complete" if row.ended_at else "interrupted"

    def view(self, row: RecordingRow) -> RecordingView:
        path, status = self._store.recording_path(row), self.status(row)
        return RecordingView(
            id=row.id,
            started_at=row.started_at,
            ended_at=row.ended_at,
            status=status,
            ended_by_restart=row.ended_by_restart or status == "interrupted",
            bytes=path.stat().st_size if path.exists() else 0,
        )


RecordingsDep = Annotated[_Recordings, Depends()]


def _row(recording: str, participant: ParticipantDep, recordings: RecordingsDep) -> RecordingRow:
    for row in recordings.of(participant):
        if row.id == recording:
            return row
    raise HTTPException(404, f"{participant!r} has no recording {recording!r}")


RowDep = Annotated[RecordingRow, Depends(_row)]


@router.post("/recording", status_code=201)
async def start_recording(
    participant: ParticipantDep,
    service: ServiceDep,
    recorder: RecorderDep,
    recordings: RecordingsDep,
    response: Response,
) -> RecordingView:
    """Record the participant's streams, markers, notes and events. 200 if that had begun."""
    if recorder.under_way(participant):
        response.status_code = 200
    service.lane(participant)
    return await asyncio.to_thread(recordings.view, await recorder.start(participant))


@router.delete("/recording")
async def stop_recording(
    participant: ParticipantDep,
    service: ServiceDep,
    recorder: RecorderDep,
    recordings: RecordingsDep,
) -> RecordingView:
    """507 if it has stopped, but the disk has not taken all of it. It is then `saving`."""
    if lane := service.lanes.get(participant):
        await lane.drain()  # Samples that are still queued belong to the recording.
    if not (row := await recorder.stop(participant)):
        raise HTTPException(404, f"{participant!r} is not being recorded")
    for waiting in recorder.unsaved(participant):
        if waiting.row.id == row.id:
            outlook = "Keep Insula running, and it is saved as soon as it can be"
            detail = f"The recording has stopped, but is not saved yet: {waiting.trouble}."
            raise HTTPException(507, f"{detail} {outlook}.")
    return await asyncio.to_thread(recordings.view, row)


@router.get("/recordings")
def list_recordings(person: PersonDep, recordings: RecordingsDep) -> list[RecordingView]:
    """Oldest first. An `interrupted` one was cut short by a crash, and can still be read."""
    return [recordings.view(row) for row in recordings.of(person.id)]


@router.delete("/recordings/{recording}", status_code=204)
def delete_recording(row: RowDep, recordings: RecordingsDep, store: StoreDep) -> None:
    if recordings.status(row) == "recording":
        raise HTTPException(409, "this recording is under way: stop it first")
    if recordings.status(row) == "saving":
        raise HTTPException(409, "this recording is still being saved: free other space first")
    store.delete_recording(row)


@router.get("/recordings/{recording}/xdf", response_class=StreamingResponse)
def download_recording(row: RowDep, store: StoreDep) -> Response:
    """The file itself; of one that is under way, what has been written so far."""
    path = store.recording_path(row)
    if not path.exists():
        raise HTTPException(404, "this recording's file is no longer in the data folder")
    n_bytes = path.stat().st_size
    headers = _attachment(row, "xdf") | {"Content-Length": str(n_bytes)}
    return StreamingResponse(_start_of(path, n_bytes), 200, headers, "application/octet-stream")


@router.get("/recordings/{recording}/report", response_class=HTMLResponse)
async def recording_report(
    row: RowDep, person: PersonDep, documents: DocumentsDep, time_zone: TimeZone = ""
) -> Response:
    """A printable page of the readings that were given live, with notes and alerts."""
    delivery = await documents.make("report", person, [row], time_zone)
    return HTMLResponse(delivery.content)


@router.get("/recordings/{recording}/csv", response_class=Response)
async def export_recording(row: RowDep, person: PersonDep, documents: DocumentsDep) -> Response:
    """Those readings, one row a second."""
    delivery = await documents.make("csv", person, [row])
    return Response(delivery.content, 200, _attachment(row, "csv"), "text/csv")


@router.get("/recordings/{recording}/intervals", response_class=Response)
async def export_intervals(row: RowDep, person: PersonDep, documents: DocumentsDep) -> Response:
    """Text for Kubios: each valid beat's time and interval, in seconds."""
    delivery = await documents.make("intervals", person, [row])
    return Response(delivery.content, 200, _attachment(row, "txt"), "text/plain")


@router.get("/recordings/{recording}/edf", response_class=Response)
async def export_signals(row: RowDep, person: PersonDep, documents: DocumentsDep) -> Response:
    """The raw signals as EDF+, with blocks, markers, notes and exclusions as annotations."""
    delivery = await documents.make("edf", person, [row])
    return Response(delivery.content, 200, _attachment(row, "edf"), "application/octet-stream")


@router.get("/visits", response_class=HTMLResponse)
async def compare_visits(
    person: PersonDep,
    store: StoreDep,
    documents: DocumentsDep,
    format: Literal["html", "json"] = "html",
    time_zone: TimeZone = "",
) -> Response:
    """Each block over the visits, and every recording's medians and ranges."""
    rows = await asyncio.to_thread(store.recordings, person.id)
    delivery = await documents.make(
        "visits" if format == "html" else "summaries", person, rows, time_zone
    )
    readable = [(row, delivery.summaries[row.id]) for row in rows if row.id in delivery.summaries]
    if format == "html":
        return HTMLResponse(delivery.content)
    visits = [
        {"recording": row.id, "started_at": row.started_at, **msgspec.to_builtins(summary)}
        for row, summary in readable
    ]
    return JSONResponse(visits)


def _attachment(row: RecordingRow, suffix: str) -> dict[str, str]:
    name = f"insula-{row.started_at[:10]}-{row.id}.{suffix}"
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def _start_of(path: Path, n_bytes: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(min(n_bytes - file.tell(), 1 << 20)):
            yield block
