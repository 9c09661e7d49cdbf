"""Asking for a participant's EEG cleaning to be fitted anew."""

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel

from insula.service.pipeline.eeg.bands import BaselineRequests
from insula.service.pipeline.participant import Participant
from insula.service.web.deps import LaneDep, ServiceDep

router = APIRouter(tags=["eeg"])


class EegBaseline(BaseModel):
    duration_s: float


@router.post("/v1/participants/{participant}/eeg/baseline", status_code=202)
async def take_eeg_baseline(lane: LaneDep, service: ServiceDep) -> EegBaseline:
    """Fit bad channels, ICA and ASR on the coming EEG. A `stream` notice reports the result."""
    if not await lane.call(_ask):
        raise HTTPException(409, f"no EEG is arriving from {lane.id!r}: connect the device first")
    return EegBaseline(duration_s=service.settings.config.eeg.baseline_s)


def _ask(participant: Participant) -> bool:
    flowing = "eeg" in participant.context.flowing
    if flowing:
        participant.context.kept(BaselineRequests).count += 1
    return flowing
