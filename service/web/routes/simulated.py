"""Players to steer, for testing games. Only `insula demo` has them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Body, HTTPException

from insula.service.features.players import Players, RealParticipantError
from insula.service.features.players.steering import Order
from insula.service.web.deps import ParticipantDep, PlayersDep
from insula.service.web.forms import converted

EXAMPLES = [
    {"arousal": 0.9, "bpm": 110, "valence": 0.2, "emotion": "sad", "overload": True},
    {"script": [{"at": 0, "arousal": 0.2}, {"at": 60, "sensor": "off"}], "speed": 20, "seed": 1},
]

router = APIRouter(prefix="/v1/simulated", tags=["simulated players"])


@router.get("")
async def list_players(players: PlayersDep) -> dict[str, dict[str, Any]]:
    """What each player is steered to. A null is left to their signals, or to the alert rule."""
    with _only_simulated(players) as present:
        return {name: msgspec.to_builtins(each) for name, each in present.steerings().items()}


@router.put("/{participant}")
async def steer_player(
    participant: ParticipantDep,
    players: PlayersDep,
    fields: Annotated[dict[str, Any] | None, Body(examples=EXAMPLES)] = None,
) -> dict[str, Any]:
    """Make or steer a simulated person. Every key is optional, and one left out stays as it was."""
    order = converted(fields or {}, Order, "steering")
    with _only_simulated(players) as present:
        return dict(msgspec.to_builtins(await present.steer(participant, order)))


@router.delete("/{participant}", status_code=204)
async def remove_player(participant: ParticipantDep, players: PlayersDep) -> None:
    """Remove a player. One of the demo's own people goes back to their signals."""
    with _only_simulated(players) as present:
        if not await present.remove(participant):
            raise HTTPException(404, f"there is no steered player {participant!r}")


@contextmanager
def _only_simulated(players: Players | None) -> Iterator[Players]:
    if players is None:
        raise HTTPException(404, "only `insula demo` has simulated players")
    try:
        yield players
    except RealParticipantError as error:
        detail = f"{error.args[0]!r} is a real participant: choose another id"
        raise HTTPException(409, detail) from error
