"""The rest that a participant's arousal is measured from."""

from typing import Annotated

from fastapi import APIRouter, Body
from pydantic import Field

from insula.dsp.body.history import HISTORY_S
from insula.dsp.errors import InputError
from insula.service.pipeline.context.baseline import DEFAULT_S
from insula.service.pipeline.participant import Participant
from insula.service.web.deps import LaneDep
from insula.service.web.forms import Form

router = APIRouter(prefix="/v1/participants/{participant}", tags=["baseline"])


class Span(Form):
    """Times on the participant's clock, as `t` is in their events."""

    start_t: float | None = Field(None, description="By default, now.")
    end_t: float | None = Field(None, description=f"By default, {DEFAULT_S} s after the start.")


@router.post("/baseline", status_code=202)
async def take_baseline(lane: LaneDep, span: Annotated[Span | None, Body()] = None) -> Span:
    """Take a new baseline: from the span given, or else from the next usable minute.

    `baseline` events and `state.baseline_progress` show how far it has got.
    """
    return await lane.call(lambda person: _retake(person, span or Span(start_t=None, end_t=None)))


def _retake(person: Participant, span: Span) -> Span:
    if span.start_t is None and span.end_t is None:
        person.context.baseline.retake()
        return span
    now_s = person.present_s
    start_t = now_s if span.start_t is None else span.start_t
    end_t = start_t + DEFAULT_S if span.end_t is None else span.end_t
    if max(abs(start_t - now_s), abs(end_t - now_s)) > HISTORY_S:
        raise InputError(
            f"a baseline must lie within {HISTORY_S:g} s of the present, which is t = {now_s:.1f}. "
            "Give times as `t` is in the events, or none to take it now."
        )
    person.context.baseline.take_from(start_t, end_t)
    return Span(start_t=start_t, end_t=end_t)
