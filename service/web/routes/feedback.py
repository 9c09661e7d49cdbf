"""Feedback on one measure with no protocol, which a game may start for its player."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, HTTPException

from insula.service.clock import now
from insula.service.config.protocols import protocol_from
from insula.service.config.protocols.format import LONGEST_BLOCK_S
from insula.service.web.deps import ParticipantDep, RestoredDep, RunsDep

EXAMPLE = {"measure": "bpm", "direction": "down", "success": 0.7}
NAME = "feedback"

router = APIRouter(prefix="/v1/participants/{participant}/feedback", tags=["protocols"])


@router.put("", status_code=204)
async def start_feedback(
    plan: Annotated[dict[str, Any], Body(examples=[EXAMPLE])], lane: RestoredDep, runs: RunsDep
) -> None:
    """Take the keys of a block's `feedback`. It replaces any feedback that was started here."""
    block = {"name": NAME, "seconds": LONGEST_BLOCK_S, "feedback": plan}
    protocol = protocol_from({"name": "Feedback in a game", "block": [block]}, "feedback")
    if runs.of_game(lane.id):
        await runs.end(lane.id, patience_s=0)
    elif (kept := runs.latest.get(lane.id)) and not kept.ending:
        raise HTTPException(409, "a clinician's protocol is running: follow its feedback instead")
    await runs.start(lane, protocol, record=False, is_for_game=True)


@router.put("/lease", status_code=204)
async def lease_feedback(
    seconds: Annotated[float, Body(embed=True, ge=1, le=LONGEST_BLOCK_S)],
    participant: ParticipantDep,
    runs: RunsDep,
) -> None:
    """End any feedback that was started here after `seconds`, unless this is asked again.

    A game that asks every few seconds leaves nothing running if it crashes.
    """
    if kept := runs.of_game(participant):
        kept.lapses_at = now() + seconds


@router.delete("", status_code=204)
async def stop_feedback(participant: ParticipantDep, runs: RunsDep) -> None:
    """Stop the feedback that was started here. A clinician's protocol is left running."""
    if runs.of_game(participant):
        await runs.end(participant)
