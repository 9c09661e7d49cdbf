"""Collecting a participant's labelled trials or spans, and training a model on them."""

import asyncio
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from insula.models.recipes import check_recipe, recipe_names
from insula.service.features.calibration.collection import Calibration, Status
from insula.service.web.deps import CalibratorDep, LaneDep, StoreDep

MAX_MODELS = 100

_Label = Annotated[str, Field(pattern=r"^[^,\x00-\x1f]+$", max_length=200)]


router = APIRouter(prefix="/v1/participants/{participant}", tags=["models"])


class Plan(BaseModel):
    """The options of `insula train`."""

    model_config = ConfigDict(extra="forbid")

    recipe: str = Field("erp", max_length=64, description=f"One of: {', '.join(recipe_names())}.")
    classes: list[_Label] = Field(
        [], max_length=64, description="Labels, as `face` or `2=face`. By default, all."
    )
    architecture: Literal["compact", "thesis"] | None = None
    target: Literal["auto", "label", "arousal", "valence"] | None = None


class Count(BaseModel):
    label: str
    count: int


class Progress(BaseModel):
    status: Status
    recipe: str
    counts: list[Count] = Field(description="The stimuli, spans and ratings collected.")
    progress: float = Field(description="How far training has got, from 0 to 1.")
    message: str = Field(description="The verdict when done; the cause when failed.")
    model: str = Field(description="When done, the name of the model, which is now running.")


@router.post("/calibration", status_code=201)
async def start_calibration(
    lane: LaneDep, calibrator: CalibratorDep, store: StoreDep, plan: Plan | None = None
) -> Progress:
    """Start collecting. Label with markers: a stimulus's class, or `span:LABEL` and `span:`."""
    plan = plan or Plan.model_validate({})
    models = await asyncio.to_thread(store.models, lane.id)
    # Whoever has a calibration must still be known after a restart.
    await asyncio.to_thread(store.add_participant, lane.id)
    if calibrator.of(lane.id).is_under_way:
        raise HTTPException(409, "a calibration is under way: stop it, or delete it")
    if len(models) >= MAX_MODELS:
        raise HTTPException(409, f"there are {MAX_MODELS} models: delete one")
    settings = plan.model_dump(exclude={"recipe", "classes"})
    options = {"classes": ",".join(plan.classes), "settings": settings}
    return _describe(calibrator.start(lane.id, check_recipe(plan.recipe), options))


@router.post("/calibration/stop", status_code=202)
async def stop_calibration(lane: LaneDep, calibrator: CalibratorDep) -> Progress:
    """Stop collecting, train in another process, and switch the model in when it is ready."""
    await lane.drain()  # Samples that are still queued belong to the calibration.
    calibration = calibrator.of(lane.id)
    if calibration.status != "collecting":
        raise HTTPException(409, "nothing is being collected: start a calibration first")
    calibrator.stop(lane.id)
    return _describe(calibration)


@router.get("/calibration")
async def follow_calibration(lane: LaneDep, calibrator: CalibratorDep) -> Progress:
    return _describe(calibrator.of(lane.id))


@router.delete("/calibration", status_code=204)
async def cancel_calibration(lane: LaneDep, calibrator: CalibratorDep) -> None:
    """Stop collecting or training, and discard what was collected."""
    await calibrator.erase(lane.id)


def _describe(calibration: Calibration) -> Progress:
    return Progress(
        status=calibration.status,
        recipe=calibration.recipe,
        counts=[Count(label=label, count=n) for label, n in sorted(calibration.counts.items())],
        progress=calibration.progress,
        message=calibration.message,
        model=calibration.model,
    )
