"""Signing in from a browser, which then holds the token where no script can read it."""

from typing import Annotated

from fastapi import APIRouter, Body, HTTPException, Request, Response
from pydantic import BaseModel

from insula.service.web.access.gate import COOKIE
from insula.service.web.access.policy import Admission, Grant
from insula.service.web.access.tokens import digest_of
from insula.service.web.deps import AdmissionDep, KeyringDep

router = APIRouter(prefix="/v1/session", tags=["access"])


class Session(BaseModel):
    signed_in: bool
    required: bool
    role: str = ""
    participant: str = ""

    @classmethod
    def of(cls, grant: Grant | None, admission: Admission) -> "Session":
        required = admission.needs_tokens
        if grant is None:
            return cls(signed_in=False, required=required)
        only = grant.participant or ""
        return cls(signed_in=True, required=required, role=grant.role, participant=only)


@router.get("")
async def session(request: Request, admission: AdmissionDep) -> Session:
    return Session.of(request.state.grant, admission)


@router.post("")
async def sign_in(
    token: Annotated[str, Body(embed=True)],
    request: Request,
    response: Response,
    admission: AdmissionDep,
    keyring: KeyringDep,
) -> Session:
    token = token.strip()
    if not (grant := await keyring.grant_of(digest_of(token))):
        raise HTTPException(401, "that token is not known: it may be mistyped, or revoked")
    is_secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    response.set_cookie(COOKIE, token, httponly=True, samesite="strict", secure=is_secure)
    return Session.of(grant, admission)


@router.delete("", status_code=204)
async def sign_out(response: Response) -> None:
    response.delete_cookie(COOKIE)
