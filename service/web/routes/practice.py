"""Practice at naming faces: the trials that its page asks for, and progress over visits."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import msgspec
from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.features.calibration.task import EXPRESSIONS
from insula.service.features.practice.coach import NotCurrentError
from insula.service.features.practice.difficulty import N_LEVELS
from insula.service.features.practice.progress import figures_of
from insula.service.web.deps import CoachDep, LaneDep, ParticipantDep, RestoredDep
from insula.service.web.forms import Form
from insula.service.web.routes.participants import PersonDep

N_LATEST = 8
# An onset further than this from the present is on another clock.
LONGEST_DELAY_S = 30.0

router = APIRouter(prefix="/v1/participants/{participant}/practice", tags=["practice"])


class Onset(Form):
    t: float = Field(description="When the face came onto the screen, on the service's clock.")


class Reply(Form):
    answer: str = Field(max_length=64, description="One of the trial's `choices`.")
    answer_s: float = Field(ge=0, le=86400, description="From when the choices appeared.")


class Face(BaseModel):
    id: str
    label: str
    identity: int
    strength: float = Field(description="Of the expression: 1 is full, and 0 a plain face.")
    shown_s: float
    choices: list[str]
    points: int


class Outcome(BaseModel):
    decoded: str = Field(description="The label that a validated model read, or empty.")
    second_look: bool = Field(description="Show the face again, and send another answer.")
    simulated: bool
    points: int = Field(description="Of the whole visit.")


class Progress(BaseModel):
    labels: list[str]
    levels: int
    level: int = Field(description="The present one; 0 when nobody is practising.")
    latest: list[dict[str, Any]] = Field(description="The last visit's answers, newest first.")
    visits: list[dict[str, Any]] = Field(description="The figures of each, oldest first.")
    problem: str = Field(description="Why the present round is not being saved, or empty.")


@router.post("/trials", status_code=201)
async def next_face(lane: RestoredDep, coach: CoachDep) -> Face:
    """Choose the next face. The first begins a round, whose EEG is kept for later training."""
    session, turn = await coach.next_turn(lane.id)
    return Face(
        id=turn.id,
        label=turn.face.label,
        identity=turn.face.identity,
        strength=session.staircase.strength,
        shown_s=session.staircase.shown_s,
        choices=list(EXPRESSIONS),
        points=session.points,
    )


@router.post("/trials/{trial}/shown", status_code=204)
async def face_shown(trial: str, onset: Onset, lane: LaneDep, coach: CoachDep) -> None:
    """Send the face's markers."""
    if abs(onset.t - now()) > LONGEST_DELAY_S:
        raise InputError("`t` is not on the service's clock: ask /v1/clock")
    with _while_current():
        await coach.shown(lane, trial, onset.t)


@router.post("/trials/{trial}/answer")
async def answer_face(trial: str, reply: Reply, lane: LaneDep, coach: CoachDep) -> Outcome:
    if reply.answer not in EXPRESSIONS:
        raise InputError(f"an answer is one of {', '.join(EXPRESSIONS)}")
    with _while_current():
        session, answer = await coach.answer(lane, trial, reply.answer, reply.answer_s)
    return Outcome(
        decoded=answer.decoded,
        second_look=answer.earns_second_look and not answer.second_answer,
        simulated=session.round.simulated,
        points=session.points,
    )


@router.post("/stop", status_code=204)
async def stop_practice(participant: ParticipantDep, coach: CoachDep) -> None:
    """End the round, if there is one."""
    coach.stop(participant)


@router.get("")
async def practice_progress(person: PersonDep, coach: CoachDep) -> Progress:
    visits, session = await coach.visits(person.id), coach.session_of(person.id)
    answers = [answer for each in (visits[-1] if visits else ()) for answer in each.answers]
    return Progress(
        labels=list(EXPRESSIONS),
        levels=N_LEVELS,
        level=session.staircase.level if session else 0,
        latest=msgspec.to_builtins(answers[::-1][:N_LATEST]),
        visits=[msgspec.to_builtins(figures_of(visit)) for visit in visits],
        problem=coach.trouble_of(person.id),
    )


@router.delete("", status_code=204)
async def delete_practice(person: PersonDep, coach: CoachDep) -> None:
    """Delete all of their answers, and the EEG that was kept with them. Their models stay."""
    await coach.erase(person.id)


@contextmanager
def _while_current() -> Iterator[None]:
    try:
        yield
    except NotCurrentError:
        raise HTTPException(409, "this trial is over: ask for the next") from None
