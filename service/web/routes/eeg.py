"""Asking for a participant's EEG cleaning to be fitted anew."""

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel

from insula.service.pipeline.participant import Participant
from insula.service.web.deps import LaneDep

router = APIRouter(tags=["eeg"])


class EegBaseline(BaseModel):
    duration_s: float


@router.post("/v1/participants/{participant}/eeg/baseline", status_code=202)
async def take_eeg_baseline(lane: LaneDep) -> EegBaseline:
    """Fit bad channels, ICA and ASR on the coming EEG. A `stream` notice reports the result."""
    if (duration_s := await lane.call(_ask)) is None:
        raise HTTPException(409, f"no EEG is arriving from {lane.id!r}: connect the device first")
    return EegBaseline(duration_s=duration_s)


def _ask(person: Participant) -> float | None:
    """Return how long the baseline will take, or None if there is no EEG to take it from."""
    if "eeg" not in person.context.flowing:
        return None
    person.context.n_eeg_baselines += 1
    return person.context.config.eeg.baseline_s
