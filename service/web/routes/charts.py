"""What the dashboard draws: waveforms as they come, and trends."""

import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import APIRouter, FastAPI, WebSocket
from pydantic import BaseModel

from insula.dsp.errors import InputError
from insula.service.features.charts.trends import STEP_S, Trend, Trends
from insula.service.features.charts.waveforms import LOOKS, Waveforms
from insula.service.live.hub import Subscriber
from insula.service.live.service import Service
from insula.service.names import check_participant
from insula.service.signals import Kind
from insula.service.web.deps import ParticipantDep, ServiceDep
from insula.service.web.sockets import messages, refuse, subscribed


def _waveforms(_: Service) -> Waveforms:
    return Waveforms()


def _trends(_: Service) -> Trends:
    return Trends()


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    service: Service = app.state.service
    service.on_chunk.append(service.kept(_waveforms).take)
    service.on_events.append(service.kept(_trends).take)
    service.on_leave.append(service.kept(_trends).forget)
    yield


router = APIRouter(prefix="/v1/participants/{participant}", tags=["dashboard"], lifespan=_lifespan)


@router.websocket("/waveforms")
async def waveforms(
    socket: WebSocket, participant: str, service: ServiceDep, kinds: str = ""
) -> None:
    """`waveform` frames of the kinds asked for, all by default, and `beat` events."""
    await socket.accept()
    try:
        viewer = Subscriber(check_participant(participant), {"beat"})
        with service.kept(_waveforms).watched(participant, _kinds(kinds), viewer):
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
async def trends(participant: ParticipantDep, service: ServiceDep) -> dict[str, TrendView]:
    """Up to two hours of `heart_rate` (BPM), `hrv` (RMSSD, ms) and `arousal` (0 to 1)."""
    held = service.kept(_trends).of(participant)
    return {name: TrendView.of(trend) for name, trend in held.items()}
