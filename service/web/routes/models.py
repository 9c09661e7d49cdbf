"""The models that a participant has, and which of them run."""

from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Body, Depends, HTTPException
from fastapi.responses import FileResponse, HTMLResponse

from insula.models.card import REPORT_FILE
from insula.service.features.calibration.lapses import Lapses, TrackRecord
from insula.service.features.calibration.library import Entry
from insula.service.web.deps import LaneDep, LapsesDep, LibraryDep

router = APIRouter(prefix="/v1/participants/{participant}", tags=["models"])


async def _named(name: str, lane: LaneDep, library: LibraryDep) -> Entry:
    for entry in await library.entries(lane.id):
        if entry.name == name:
            return entry
    raise HTTPException(404, f"{lane.id!r} has no model {name!r}")


EntryDep = Annotated[Entry, Depends(_named)]


async def _personal(entry: EntryDep) -> Entry:
    if not entry.personal:
        raise HTTPException(409, f"{entry.name!r} is everyone's: it was given with --model")
    return entry


PersonalDep = Annotated[Entry, Depends(_personal)]


@router.get("/models")
async def list_models(
    lane: LaneDep, library: LibraryDep, lapses: LapsesDep
) -> list[dict[str, Any]]:
    """Their own, oldest first, then the service's. A damaged one has a `problem` and no card."""
    return [_describe(lane.id, entry, lapses) for entry in await library.entries(lane.id)]


def _describe(participant: str, entry: Entry, lapses: Lapses) -> dict[str, Any]:
    record = lapses.record_of(participant, entry.name, entry.card) if entry.card else TrackRecord()
    return {
        "name": entry.name,
        "active": entry.active,
        "personal": entry.personal,
        "problem": entry.problem,
        "card": msgspec.to_builtins(entry.card),
        "created_at": entry.created_at,
        "picture_sets": entry.origin.learnt_from,
        "try": entry.origin.n_try,
        "lapsed": record.has_lapsed,
        "recent": {"trials": len(record.recent), "right": sum(hit for _, hit in record.recent)},
    }


@router.put("/models/{name}")
async def switch_model(
    entry: PersonalDep,
    active: Annotated[bool, Body(embed=True)],
    lane: LaneDep,
    library: LibraryDep,
    lapses: LapsesDep,
) -> list[dict[str, Any]]:
    """Switch a model in, in place of any other with the same classes, or switch it out."""
    if active:
        await library.activate(lane.id, entry.name, entry.folder)
    else:
        await library.deactivate(lane.id, entry.name)
    return await list_models(lane, library, lapses)


@router.delete("/models/{name}", status_code=204)
async def delete_model(entry: PersonalDep, lane: LaneDep, library: LibraryDep) -> None:
    """Delete a model, and the calibration that it was trained on."""
    await library.remove(lane.id, entry.name)


@router.get("/models/{name}/report", response_class=HTMLResponse)
async def model_report(entry: EntryDep) -> FileResponse:
    if not (path := entry.folder / REPORT_FILE).is_file():
        raise HTTPException(404, f"the model {entry.name!r} has no report")
    return FileResponse(path, media_type="text/html")
