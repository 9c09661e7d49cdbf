"""What the dashboard draws: waveforms as they come, and trends."""

import math

from fastapi import APIRouter, WebSocket
from pydantic import BaseModel

from insula.dsp.errors import InputError
from insula.service.features.charts.trends import STEP_S, Trend
from insula.service.features.charts.waveforms import LOOKS
from insula.service.live.hub import Subscriber
from insula.service.names import check_participant
from insula.service.signals import Kind
from insula.service.web.deps import ParticipantDep, ServiceDep, TrendsDep, WaveformsDep
from insula.service.web.sockets import messages, refuse, subscribed

router = APIRouter(prefix="/v1/participants/{participant}", tags=["dashboard"])


@router.websocket("/waveforms")
async def waveforms(
    socket: WebSocket, participant: str, service: ServiceDep, taps: WaveformsDep, kinds: str = ""
) -> None:
    """`waveform` frames of the kinds asked for, all by default, and `beat` events."""
    await socket.accept()
    try:
        viewer = Subscriber(check_participant(participant), {"beat"})
        with taps.watched(participant, _kinds(kinds), viewer):
            async with subscribed(socket, service.hub, viewer):
                async for _ in messages(socket, viewer):
                    pass
    except InputError as error:
        await refuse(socket, error)


def _kinds(listed: str) -> set[Kind]:
    wanted = set(listed.split(",")) if listed else set(LOOKS)
    if unknown := wanted.difference(LOOKS):
        raise InputError(f"{min(unknown)[:64]!r} is not drawn: choose from {', '.join(LOOKS)}")
    return {kind for kind in LOOKS if kind in wanted}


class TrendView(BaseModel):
    start_t: float
    step_s: float
    values: list[float | None]
    """Null for a step with no valid reading."""

    @classmethod
    def of(cls, trend: Trend) -> "TrendView":
        values = [round(value, 3) if math.isfinite(value) else None for value in trend.values]
        return cls(start_t=trend.start_t, step_s=STEP_S, values=values)


@router.get("/trends")
async def trends(participant: ParticipantDep, held: TrendsDep) -> dict[str, TrendView]:
    """Up to two hours of `heart_rate` (BPM), `hrv` (RMSSD, ms) and `arousal` (0 to 1)."""
    return {name: TrendView.of(trend) for name, trend in held.of(participant).items()}
