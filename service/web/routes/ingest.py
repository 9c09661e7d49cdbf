"""Samples in from a device; its participant's heart rate and beats back."""

import asyncio

from fastapi import APIRouter, WebSocket

from insula.dsp.errors import InputError
from insula.service.features.inputs.connection import Connection
from insula.service.names import UNNAMED, check_participant
from insula.service.web.deps import GrantDep, ServiceDep
from insula.service.web.gathering import GATHER
from insula.service.web.sockets import messages, refuse, subscribed

router = APIRouter()


@router.websocket("/v1/ingest")
async def ingest(
    socket: WebSocket,
    service: ServiceDep,
    grant: GrantDep,
    participant: str = UNNAMED,
    eeg_bands: bool = False,
) -> None:
    await socket.accept()
    try:
        address = socket.client.host if socket.client else ""
        gather = socket.scope["extensions"].get(GATHER, {}).get("gather")
        participant = check_participant(participant)
        connection = Connection(participant, service, address, grant.sees, gather)
        connection.wants_eeg_bands = eeg_bands
        async with subscribed(socket, service.hub, connection):
            # A task of its own, so that a frame does not wake every middleware above this route.
            await asyncio.create_task(_read(socket, connection))
    except InputError as error:
        await refuse(socket, error)


async def _read(socket: WebSocket, connection: Connection) -> None:
    try:
        async for message in messages(socket, connection):
            await connection.take(message)
    finally:
        connection.close()
