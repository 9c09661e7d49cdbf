"""Signing in from a browser, which then holds the token where no script can read it."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated

from fastapi import APIRouter, Body, FastAPI, HTTPException, Request, Response
from pydantic import BaseModel

from insula.service.live.service import Service
from insula.service.web.access.gate import COOKIE
from insula.service.web.access.policy import Grant
from insula.service.web.access.tokens import Keyring, digest_of
from insula.service.web.deps import ServiceDep


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    refresher = asyncio.create_task(app.state.service.kept(Keyring).keep_fresh())
    yield
    refresher.cancel()


router = APIRouter(prefix="/v1/session", tags=["access"], lifespan=_lifespan)


class Session(BaseModel):
    signed_in: bool
    required: bool
    role: str = ""
    participant: str = ""

    @classmethod
    def of(cls, grant: Grant | None, service: Service) -> "Session":
        required = service.settings.needs_tokens
        if grant is None:
            return cls(signed_in=False, required=required)
        only = grant.participant or ""
        return cls(signed_in=True, required=required, role=grant.role, participant=only)


@router.get("")
async def session(request: Request, service: ServiceDep) -> Session:
    return Session.of(request.state.grant, service)


@router.post("")
async def sign_in(
    token: Annotated[str, Body(embed=True)],
    request: Request,
    response: Response,
    service: ServiceDep,
) -> Session:
    token = token.strip()
    if not (grant := await service.kept(Keyring).grant_of(digest_of(token))):
        raise HTTPException(401, "that token is not known: it may be mistyped, or revoked")
    is_secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    response.set_cookie(COOKIE, token, httponly=True, samesite="strict", secure=is_secure)
    return Session.of(grant, service)


@router.delete("", status_code=204)
async def sign_out(response: Response) -> None:
    response.delete_cookie(COOKIE)
