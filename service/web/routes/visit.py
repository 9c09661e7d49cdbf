"""The end of a participant's visit."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from insula.service.web.deps import RecorderDep, RunsDep, ServiceDep
from insula.service.web.routes.participants import PersonDep
from insula.service.web.routes.recordings import RecordingsDep, RecordingView, stop_recording

router = APIRouter(prefix="/v1/participants/{participant}", tags=["participants"])


class EndedVisit(BaseModel):
    recording: RecordingView | None = Field(description="The one that was stopped, if any was.")
    devices: int = Field(description="How many devices were released.")


@router.delete("/visit")
async def end_visit(
    person: PersonDep,
    service: ServiceDep,
    recorder: RecorderDep,
    runs: RunsDep,
    recordings: RecordingsDep,
) -> EndedVisit:
    """Release their devices, stop their protocol, pacer and recording, and clear their alerts.

    Their baseline goes too, but nothing that is stored is deleted.
    """
    await runs.end_with_visit(person.id)
    n_devices = service.roster.end_visit(person.id)
    if lane := service.lanes.get(person.id):
        await lane.drain()
    if not recorder.under_way(person.id):
        return EndedVisit(recording=None, devices=n_devices)
    stopped = await stop_recording(person.id, service, recorder, recordings)
    return EndedVisit(recording=stopped, devices=n_devices)
