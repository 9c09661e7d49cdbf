"""Collecting a participant's labelled trials or spans, and training a model on them."""

import asyncio
from typing import Annotated, Any, Literal

import msgspec
from fastapi import APIRouter, HTTPException, Path
from pydantic import BaseModel, Field

from insula.dsp.errors import InputError
from insula.models.recipes import check_recipe, recipe_names
from insula.service.features.calibration.calibrator import Calibrator
from insula.service.features.calibration.collection import Calibration, Status
from insula.service.features.calibration.guide import Guide
from insula.service.features.calibration.takes import takes_of, visit_numbers
from insula.service.features.calibration.task import Shows, Task
from insula.service.features.calibration.tries import failed_tries, kind_of
from insula.service.store import Store
from insula.service.web.deps import CalibratorDep, GuideDep, LaneDep, PicturesDep, StoreDep
from insula.service.web.forms import Form

MAX_MODELS = 100

_Label = Annotated[str, Field(pattern=r"^[^,\x00-\x1f]+$", max_length=200)]
_Screen = Annotated[str, Path(max_length=64, description="Any id that the screen chooses.")]

router = APIRouter(prefix="/v1/participants/{participant}", tags=["models"])


class Guidance(Form):
    shows: Shows = Field(description="Drawn faces, the clinic's pictures, or rounds to be rated.")
    n_each: int = Field(ge=1, le=200, description="How many times each class is wanted.")


class Plan(Form):
    """The options of `insula train`."""

    recipe: str = Field("erp", max_length=64, description=f"One of: {', '.join(recipe_names())}.")
    classes: list[_Label] = Field(
        [], max_length=64, description="Labels, as `face` or `2=face`. By default, all."
    )
    architecture: Literal["compact", "thesis"] | None = None
    target: Literal["auto", "label", "arousal", "valence"] | None = None
    with_earlier: bool = Field(False, description="Learn their stored trials too.")
    task: Guidance | None = Field(None, description="Let the service choose each trial.")


class Count(BaseModel):
    label: str
    count: int


class Progress(BaseModel):
    status: Status
    recipe: str
    counts: list[Count] = Field(description="The stimuli, spans and ratings collected.")
    progress: float = Field(description="How far training has got, from 0 to 1.")
    message: str = Field(description="The verdict when done; the cause when failed.")
    model: str = Field(description="When done, the name of the model.")
    task: dict[str, Any] | None = Field(description="A guided one's plan, with how far it has got.")
    showing: bool = Field(description="Whether a screen is showing a guided one now.")


class Step(BaseModel):
    trial: dict[str, Any] | None = Field(description="Null when there is none to show.")
    wait: str = Field(description="Why there is none yet. With no trial either, it is over.")
    done: int
    total: int


class Stock(BaseModel):
    takes: list[dict[str, Any]] = Field(description="Recordings with trials, oldest first.")
    failed_tries: dict[str, int] = Field(description="Since the last pass, for `seen` and `felt`.")


@router.post("/calibration", status_code=201)
async def start_calibration(
    lane: LaneDep,
    calibrator: CalibratorDep,
    guide: GuideDep,
    store: StoreDep,
    pictures: PicturesDep,
    plan: Plan | None = None,
) -> Progress:
    """Start collecting. Label with markers: a stimulus's class, or `span:LABEL` and `span:`."""
    plan, task = plan or Plan.model_validate({}), None
    if plan.task:
        task = await asyncio.to_thread(Task.of, plan.task.shows, plan.task.n_each, pictures)
    planned = _planned(plan, task)
    await _check_room(lane.id, calibrator, store)
    return _describe(lane.id, calibrator.start(lane.id, planned), guide)


@router.post("/calibration/stored", status_code=202)
async def train_on_stored_trials(
    plan: Plan, lane: LaneDep, calibrator: CalibratorDep, guide: GuideDep, store: StoreDep
) -> Progress:
    """Train on the trials of `classes` from earlier calibrations and practice, with no new ones."""
    if plan.task or not plan.classes:
        raise InputError("give the `classes` to learn, and no `task`")
    planned = _planned(plan.model_copy(update={"with_earlier": True}), None)
    await _check_room(lane.id, calibrator, store)
    return _describe(lane.id, calibrator.start(lane.id, planned, collects=False), guide)


@router.get("/calibration/stored")
def list_stored_trials(lane: LaneDep, store: StoreDep) -> Stock:
    """What can join the next training, and how many trainings in a row have failed."""
    origins = [take.origin for take in takes_of(store, lane.id)]
    visits = visit_numbers([origin.started_at for origin in origins])
    takes = [msgspec.to_builtins(o) | {"visit": n} for o, n in zip(origins, visits, strict=True)]
    n_failed = failed_tries(store.folder_of(lane.id))
    return Stock(takes=takes, failed_tries={str(kind): n for kind, n in n_failed.items()})


@router.post("/calibration/stop", status_code=202)
async def stop_calibration(lane: LaneDep, calibrator: CalibratorDep, guide: GuideDep) -> Progress:
    """Stop collecting, and train in another process. A guided one with too little goes on."""
    await lane.drain()  # Samples that are still queued belong to the calibration.
    calibration = calibrator.of(lane.id)
    if calibration.status != "collecting":
        raise HTTPException(409, "nothing is being collected: start a calibration first")
    if calibration.task and (shortfall := calibration.task.shortfall(calibration.counts)):
        calibrator.lengthen(lane.id)
        raise HTTPException(409, f"{shortfall}. Continue, or discard the calibration.")
    calibrator.stop(lane.id)
    return _describe(lane.id, calibration, guide)


@router.get("/calibration")
async def follow_calibration(lane: LaneDep, calibrator: CalibratorDep, guide: GuideDep) -> Progress:
    return _describe(lane.id, calibrator.of(lane.id), guide)


@router.delete("/calibration", status_code=204)
async def cancel_calibration(lane: LaneDep, calibrator: CalibratorDep) -> None:
    """Stop collecting or training, and discard what was collected."""
    await calibrator.erase(lane.id)


@router.put("/calibration/screens/{screen}", status_code=204)
async def hold_calibration(screen: _Screen, lane: LaneDep, guide: GuideDep) -> None:
    """Say that this screen is showing a guided calibration. Repeat it every two seconds."""
    guide.hold(lane.id, screen)


@router.delete("/calibration/screens/{screen}", status_code=204)
async def pause_calibration(screen: _Screen, lane: LaneDep, guide: GuideDep) -> None:
    await lane.drain()  # Markers that are still queued were this screen's.
    guide.release(lane.id, screen)


@router.post("/calibration/screens/{screen}/next")
async def next_calibration_trial(
    screen: _Screen, lane: LaneDep, calibrator: CalibratorDep, guide: GuideDep
) -> Step:
    """What to show next. A trial counts once its markers have been sent."""
    obstacle = await guide.obstacle(lane)
    guide.hold(lane.id, screen)
    calibration = calibrator.of(lane.id)
    assert calibration.task
    done, total = calibration.task.n_done(calibration.counts), calibration.task.n_trials
    trial = await guide.next_trial(lane.id)
    if trial and obstacle:
        return Step(trial=None, wait=obstacle, done=done, total=total)
    return Step(trial=msgspec.to_builtins(trial), wait="", done=done, total=total)


def _planned(plan: Plan, task: Task | None) -> Calibration:
    recipe, settings = (
        check_recipe(plan.recipe),
        plan.model_dump(include={"architecture", "target"}),
    )
    is_felt = kind_of(recipe) == "felt"
    if task and (task.is_rated != is_felt or plan.classes):
        raise InputError("a `task` sets its own classes; only rated rounds suit `state` and `body`")
    if plan.with_earlier and is_felt:
        raise InputError(f"earlier trials cannot join a {recipe} model, which learns from spans")
    if task and recipe == "body":
        settings["target"] = "label"
    options = {"classes": ",".join(task.labels if task else plan.classes), "settings": settings}
    return Calibration(recipe=recipe, options=options, task=task, with_earlier=plan.with_earlier)


async def _check_room(participant: str, calibrator: Calibrator, store: Store) -> None:
    models = await asyncio.to_thread(store.models, participant)
    # Whoever has a calibration must still be known after a restart.
    await asyncio.to_thread(store.add_participant, participant)
    if calibrator.of(participant).is_under_way:
        raise HTTPException(409, "a calibration is under way: stop it, or delete it")
    if len(models) >= MAX_MODELS:
        raise HTTPException(409, f"there are {MAX_MODELS} models: delete one")


def _describe(participant: str, calibration: Calibration, guide: Guide) -> Progress:
    task, counts = calibration.task, calibration.counts
    return Progress(
        status=calibration.status,
        recipe=calibration.recipe,
        counts=[Count(label=label, count=n) for label, n in sorted(counts.items())],
        progress=calibration.progress,
        message=calibration.message,
        model=calibration.model,
        task=_describe_task(task, counts) if task else None,
        showing=bool(guide.screen_of(participant)),
    )


def _describe_task(task: Task, counts: dict[str, int]) -> dict[str, Any]:
    done, short = task.n_done(counts), task.shortfall(counts)
    return {**msgspec.to_builtins(task), "done": done, "total": task.n_trials, "short": short}
