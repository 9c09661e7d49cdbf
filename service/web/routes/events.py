"""Events out; markers and clock probes in."""

from typing import Annotated

import msgspec
from fastapi import APIRouter, HTTPException, Response, WebSocket
from pydantic import BaseModel, Field, FiniteFloat

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.events.base import encode
from insula.service.limits import MAX_TEXT_CHARS
from insula.service.live.hub import Subscriber
from insula.service.live.service import Service
from insula.service.names import check_participant
from insula.service.pipeline.plugins import installed_event_types
from insula.service.sources.frames import decode_json, error_frame
from insula.service.web.deps import LaneDep, ParticipantDep, ServiceDep
from insula.service.web.sockets import messages, refuse, subscribed

router = APIRouter(tags=["events"])


class MarkerFrame(msgspec.Struct, tag="marker", tag_field="type"):
    label: Annotated[str, msgspec.Meta(max_length=MAX_TEXT_CHARS)]
    t: float | None = None


class ClockFrame(msgspec.Struct, tag="clock", tag_field="type"):
    sent: float = 0.0
    t: float = 0.0


_decoder = msgspec.json.Decoder(MarkerFrame | ClockFrame)


@router.websocket("/v1/events")
async def events(
    socket: WebSocket, service: ServiceDep, participant: str = "", types: str = ""
) -> None:
    await socket.accept()
    try:
        subscriber = Subscriber(
            check_participant(participant) if participant else None, _types(types)
        )
        async with subscribed(socket, service.hub, subscriber):
            service.hub.catch_up(subscriber)
            async for message in messages(socket, subscriber):
                try:
                    await _answer(message, subscriber, service)
                except InputError as error:
                    subscriber.put(error_frame(str(error)))
    except InputError as error:
        await refuse(socket, error)


def _types(listed: str) -> frozenset[str] | None:
    wanted = frozenset(filter(None, map(str.strip, listed.split(","))))
    if unknown := wanted - installed_event_types().keys():
        known = ", ".join(sorted(installed_event_types()))
        raise InputError(f"there is no event type {min(unknown)[:64]!r}: choose from {known}")
    return wanted or None


async def _answer(message: str | bytes, subscriber: Subscriber, service: Service) -> None:
    if isinstance(message, bytes):
        raise InputError("this socket takes JSON text: samples go to /v1/ingest")
    frame = decode_json(_decoder, message)
    if isinstance(frame, ClockFrame):
        subscriber.put(msgspec.json.encode(ClockFrame(frame.sent, now())).decode())
    elif subscriber.participant is None:
        raise InputError("a marker needs a participant: connect with ?participant=ID")
    else:
        await service.mark(subscriber.participant, frame.label, frame.t)


class NewMarker(BaseModel):
    label: str = Field(max_length=MAX_TEXT_CHARS)
    t: FiniteFloat | None = Field(None, description="On the service's clock; now by default.")


@router.post("/v1/participants/{participant}/markers", status_code=204)
async def add_marker(marker: NewMarker, lane: LaneDep) -> None:
    lane.mark(marker.label, marker.t)


@router.get("/v1/participants/{participant}/state")
async def latest_state(participant: ParticipantDep, service: ServiceDep) -> Response:
    """The newest `state` event, for engines that poll."""
    if not (state := service.hub.latest.get(participant, {}).get("state")):
        raise HTTPException(404, f"participant {participant!r} is not connected")
    return Response(encode(state), media_type="application/json")


@router.get("/v1/clock")
async def clock() -> dict[str, float]:
    """The service's clock, which every `t` is on."""
    return {"t": now()}


@router.get("/healthz")
async def health() -> dict[str, str]:
    """Answers once kernels and models are warm, and waits until then."""
    return {"status": "ok"}
