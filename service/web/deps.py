"""What routes ask for."""

from typing import Annotated

from fastapi import Depends, HTTPException
from starlette.requests import HTTPConnection

from insula.service.live.lane import Lane
from insula.service.live.service import Service
from insula.service.names import check_participant
from insula.service.web.access.policy import Grant


async def _service(connection: HTTPConnection) -> Service:
    service: Service = connection.app.state.service
    return service


async def _participant(participant: str) -> str:
    return check_participant(participant)


async def _grant(connection: HTTPConnection) -> Grant:
    grant: Grant = connection.state.grant
    return grant


GrantDep = Annotated[Grant, Depends(_grant)]
"""For a list of participants, which must leave out those whom the caller may not see."""
ServiceDep = Annotated[Service, Depends(_service)]
ParticipantDep = Annotated[str, Depends(_participant)]


async def _lane(participant: ParticipantDep, service: ServiceDep, request: HTTPConnection) -> Lane:
    is_lookup = request.scope.get("method") in ("GET", "DELETE")
    if is_lookup and not service.knows(participant):
        raise HTTPException(404, f"there is no participant {participant!r}")
    return service.lane(participant)


LaneDep = Annotated[Lane, Depends(_lane)]
"""The participant in the path. A command may come before their device; a look-up may not."""
