"""The QR codes by which a phone becomes one participant's device, and a tablet their screen."""

import asyncio
from datetime import timedelta
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Body, HTTPException
from pydantic import BaseModel, Field, HttpUrl, UrlConstraints

from insula.service.web.access import invitations
from insula.service.web.deps import KeyringDep, ParticipantDep, StoreDep

# A longer address makes a code too dense to scan from a screen.
MAX_URL_CHARS = 300

router = APIRouter(prefix="/v1", tags=["access"])


class Invitation(BaseModel):
    link: str = Field(description="The page, with a token for this participant alone.")
    qr_code: str = Field(description="The link as an SVG image, in a data URL.")
    expires_in_s: float


class Accepted(BaseModel):
    token: str
    expires_in_s: float


ServiceUrl = Annotated[
    HttpUrl,
    UrlConstraints(max_length=MAX_URL_CHARS),
    Body(embed=True, description="This service's address, as the phone or tablet can reach it."),
]


@router.post("/participants/{participant}/invitations", status_code=201)
async def invite(participant: ParticipantDep, url: ServiceUrl, store: StoreDep) -> Invitation:
    token = await asyncio.to_thread(invitations.invite, store, participant)
    return await _invitation(url, "connect/", token, invitations.INVITATION_LASTS)


@router.post("/invitations/accept")
async def accept(
    token: Annotated[str, Body(embed=True)], store: StoreDep, keyring: KeyringDep
) -> Accepted:
    """Trade an invitation's token, once, for one that lasts a visit."""
    if not (own := await asyncio.to_thread(invitations.accept, store, token)):
        raise HTTPException(401, "that code was used, or has run out: ask for a new one")
    await keyring.refresh()
    return Accepted(token=own, expires_in_s=invitations.PHONE_TOKEN_LASTS.total_seconds())


@router.post("/participants/{participant}/screens", status_code=201)
async def invite_screen(
    participant: ParticipantDep, url: ServiceUrl, store: StoreDep
) -> Invitation:
    """Make a link to the person's own screen, with a `screen` token."""
    token = await asyncio.to_thread(invitations.invite_screen, store, participant)
    page = f"screen/?{urlencode({'participant': participant})}"
    return await _invitation(url, page, token, invitations.SCREEN_TOKEN_LASTS)


@router.delete("/participants/{participant}/screens", status_code=204)
async def close_screens(participant: ParticipantDep, store: StoreDep, keyring: KeyringDep) -> None:
    """Revoke every link that was made to their screen."""
    await asyncio.to_thread(invitations.close_screens, store, participant)
    await keyring.refresh()


async def _invitation(url: HttpUrl, page: str, token: str, lasts: timedelta) -> Invitation:
    # In the fragment, which a browser never sends, so that no log holds it.
    link = f"{str(url).rstrip('/')}/{page}#token={token}"
    qr_code = await asyncio.to_thread(_qr_code, link)
    return Invitation(link=link, qr_code=qr_code, expires_in_s=lasts.total_seconds())


def _qr_code(link: str) -> str:
    import segno

    return segno.make_qr(link, error="m").svg_data_uri(light="white", omitsize=True)
