"""Allowing a game's page on localhost, with no restart."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from insula.service.web.access.origins import Origins
from insula.service.web.deps import AdmissionDep

router = APIRouter(prefix="/v1/origins", tags=["access"])


class OriginsView(BaseModel):
    refused: list[str] = Field(description="Pages on localhost that were lately turned away.")
    allowed: list[str] = Field(description="Those allowed here, besides any of `--allow-origin`.")

    @classmethod
    def of(cls, origins: Origins) -> "OriginsView":
        return cls(refused=origins.refused, allowed=origins.allowed)


class Decision(BaseModel):
    origin: str
    allowed: bool


@router.get("")
async def list_origins(admission: AdmissionDep) -> OriginsView:
    return OriginsView.of(admission.origins)


@router.put("")
async def decide_origin(decision: Decision, admission: AdmissionDep) -> OriginsView:
    """Allow a page on localhost, on this node and across restarts; or dismiss or withdraw one."""
    await admission.origins.decide(decision.origin, decision.allowed)
    return OriginsView.of(admission.origins)
