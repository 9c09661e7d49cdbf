"""Starting and stopping a recording, and what can be made of one afterwards."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from fastapi import APIRouter, Depends, FastAPI, HTTPException, Response
from fastapi.responses import HTMLResponse, JSONResponse, StreamingResponse
from pydantic import BaseModel

from insula.service.features.recorder import recorder_of
from insula.service.live.service import Service
from insula.service.offline.visits import documents
from insula.service.store.rows import ParticipantRow, RecordingRow
from insula.service.web.deps import ParticipantDep, ServiceDep
from insula.service.web.routes.participants import PersonDep

# Each takes a core and about 150 MB for a few seconds.
_DOCUMENTS_AT_ONCE = 2
_PRIVATE = {"Cache-Control": "no-store"}


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    writing = asyncio.create_task(app.state.service.kept(recorder_of).run())
    yield
    writing.cancel()
    with suppress(asyncio.CancelledError):
        await writing


router = APIRouter(prefix="/v1/participants/{participant}", tags=["recordings"], lifespan=_lifespan)


class RecordingView(BaseModel):
    id: str
    started_at: str
    ended_at: str
    status: Literal["recording", "complete", "interrupted"]
    bytes: int

    @classmethod
    def of(cls, row: RecordingRow, service: Service) -> "RecordingView":
        path = service.store.recording_path(row)
        ended: Literal["complete", "interrupted"] = "complete" if row.ended_at else "interrupted"
        return cls(
            id=row.id,
            started_at=row.started_at,
            ended_at=row.ended_at,
            status="recording" if _is_under_way(row, service) else ended,
            bytes=path.stat().st_size if path.exists() else 0,
        )


def _rows(participant: str, service: Service) -> list[RecordingRow]:
    """A recording that has only just begun, or has a full disk, may not be in the store yet."""
    current = service.kept(recorder_of).under_way(participant)
    stored = service.store.recordings(participant)
    return [*stored, current] if current and current.id not in {r.id for r in stored} else stored


def _row(recording: str, participant: ParticipantDep, service: ServiceDep) -> RecordingRow:
    for row in _rows(participant, service):
        if row.id == recording:
            return row
    raise HTTPException(404, f"{participant!r} has no recording {recording!r}")


RowDep = Annotated[RecordingRow, Depends(_row)]


@router.post("/recording", status_code=201)
async def start_recording(
    participant: ParticipantDep, service: ServiceDep, response: Response
) -> RecordingView:
    """Record the participant's streams, markers, notes and events. 200 if that had begun."""
    recorder = service.kept(recorder_of)
    if recorder.under_way(participant):
        response.status_code = 200
    service.lane(participant)
    return RecordingView.of(await recorder.start(participant), service)


@router.delete("/recording")
async def stop_recording(participant: ParticipantDep, service: ServiceDep) -> RecordingView:
    if lane := service.lanes.get(participant):
        await lane.drain()  # Samples that are still queued belong to the recording.
    if not (row := await service.kept(recorder_of).stop(participant)):
        raise HTTPException(404, f"{participant!r} is not being recorded")
    return RecordingView.of(row, service)


@router.get("/recordings")
def list_recordings(person: PersonDep, service: ServiceDep) -> list[RecordingView]:
    """Oldest first. An `interrupted` one was cut short by a crash, and can still be read."""
    return [RecordingView.of(row, service) for row in _rows(person.id, service)]


@router.delete("/recordings/{recording}", status_code=204)
def delete_recording(row: RowDep, service: ServiceDep) -> None:
    if _is_under_way(row, service):
        raise HTTPException(409, "this recording is under way: stop it first")
    service.store.delete_recording(row)


@router.get("/recordings/{recording}/xdf", response_class=StreamingResponse)
def download_recording(row: RowDep, service: ServiceDep) -> Response:
    """The file itself; of one that is under way, what has been written so far."""
    path = service.store.recording_path(row)
    if not path.exists():
        raise HTTPException(404, "this recording's file is no longer in the data folder")
    n_bytes = path.stat().st_size
    headers = _attachment(row, "xdf") | {"Content-Length": str(n_bytes)}
    return StreamingResponse(_start_of(path, n_bytes), 200, headers, "application/octet-stream")


@router.get("/recordings/{recording}/report", response_class=HTMLResponse)
async def recording_report(row: RowDep, person: PersonDep, service: ServiceDep) -> Response:
    """A printable page of the readings that were given live, with notes and alerts."""
    return HTMLResponse((await _make("report", person, [row], service)).content, headers=_PRIVATE)


@router.get("/recordings/{recording}/csv", response_class=Response)
async def export_recording(row: RowDep, person: PersonDep, service: ServiceDep) -> Response:
    """Those readings, one row a second."""
    delivery = await _make("csv", person, [row], service)
    return Response(delivery.content, 200, _attachment(row, "csv"), "text/csv")


@router.get("/visits", response_class=HTMLResponse)
async def compare_visits(
    person: PersonDep, service: ServiceDep, format: Literal["html", "json"] = "html"
) -> Response:
    """Every recording's medians and ranges, side by side."""
    rows = await asyncio.to_thread(service.store.recordings, person.id)
    delivery = await _make("visits" if format == "html" else "summaries", person, rows, service)
    readable = [(row, delivery.summaries[row.id]) for row in rows if row.id in delivery.summaries]
    for row, summary in readable:
        if row.ended_at and (text := msgspec.json.encode(summary).decode()) != row.summary:
            # Only a saving for next time, so a full disk need not stop the page.
            with suppress(OSError):
                await asyncio.to_thread(service.store.keep_summary, row, text)
    if format == "html":
        return HTMLResponse(delivery.content, headers=_PRIVATE)
    visits = [
        {"recording": row.id, "started_at": row.started_at, **msgspec.to_builtins(summary)}
        for row, summary in readable
    ]
    return JSONResponse(visits, headers=_PRIVATE)


async def _make(
    document: documents.Document, person: ParticipantRow, rows: list[RecordingRow], service: Service
) -> documents.Delivery:
    paths = [str(service.store.recording_path(row)) for row in rows]
    async with service.kept(_turns):
        return await documents.make(documents.Order(document, person, rows, paths))


def _turns(_: Service) -> asyncio.Semaphore:
    return asyncio.Semaphore(_DOCUMENTS_AT_ONCE)


def _is_under_way(row: RecordingRow, service: Service) -> bool:
    current = service.kept(recorder_of).under_way(row.participant)
    return current is not None and current.id == row.id


def _attachment(row: RecordingRow, suffix: str) -> dict[str, str]:
    name = f"insula-{row.started_at[:10]}-{row.id}.{suffix}"
    return {"Content-Disposition": f'attachment; filename="{name}"'} | _PRIVATE


def _start_of(path: Path, n_bytes: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(min(n_bytes - file.tell(), 1 << 20)):
            yield block
