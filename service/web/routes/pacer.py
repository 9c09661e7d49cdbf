"""A participant's breathing pacer."""

from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Body
from msgspec import Meta

from insula.dsp.errors import InputError
from insula.dsp.heart.resonance import STEP_S, SWEEPS_PER_MIN, Ages
from insula.service.pipeline.context.pacing import Plan
from insula.service.pipeline.heart.pacer import LONGEST_STEP_S
from insula.service.pipeline.participant import Participant
from insula.service.web.deps import LaneDep, RestoredDep
from insula.service.web.forms import converted

EXAMPLES = [{"per_min": 6}, {"sweep": "adult", "step_s": STEP_S}]

router = APIRouter(prefix="/v1/participants/{participant}/pacer", tags=["pacer"])


class _Request(msgspec.Struct, forbid_unknown_fields=True):
    per_min: Annotated[float, Meta(ge=3, le=20)] | None = None
    sweep: Ages | None = None
    step_s: Annotated[float, Meta(ge=45, le=LONGEST_STEP_S)] = STEP_S


@router.get("")
async def get_pacer(lane: RestoredDep) -> dict[str, Any]:
    """The `mode` (`off`, `fixed` or `sweep`), the rate, and the last `resonance` event or null."""
    return await lane.call(_describe)


@router.put("")
async def start_pacer(
    fields: Annotated[dict[str, Any], Body(examples=EXAMPLES)], lane: LaneDep
) -> dict[str, Any]:
    """Pace at `per_min` breaths a minute, or start the `sweep` for an `adult` or a `child`."""
    plan = _plan(fields)
    await lane.call(lambda person: person.context.pacing.follow(plan))
    return await get_pacer(lane)


@router.delete("", status_code=204)
async def stop_pacer(lane: LaneDep) -> None:
    await lane.call(lambda person: person.context.pacing.follow(None))


def _plan(fields: dict[str, Any]) -> Plan:
    request = converted(fields, _Request, "pacer")
    if request.per_min and not request.sweep:
        return Plan((request.per_min,))
    if request.sweep and not request.per_min:
        return Plan(SWEEPS_PER_MIN[request.sweep], request.step_s)
    raise InputError('bad pacer: give either `per_min`, or `sweep` as "adult" or "child"')


def _describe(person: Participant) -> dict[str, Any]:
    pacing = person.context.pacing
    found = msgspec.to_builtins(pacing.found)
    return {"mode": pacing.mode, "per_min": pacing.per_min, "resonance": found}
