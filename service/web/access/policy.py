"""What each role may do. Whatever is not listed here needs an unlimited clinician."""

import re
from dataclasses import dataclass
from typing import Literal

from insula.service.web.access.origins import Origins

Role = Literal["device", "game", "screen", "monitor", "clinician"]


@dataclass(frozen=True)
class Grant:
    role: str
    participant: str | None = None
    """The only participant that the holder may see or touch, if they are limited."""

    def sees(self, participant: str) -> bool:
        return self.participant in (None, participant)


@dataclass(frozen=True)
class Admission:
    """Who gets in at all."""

    needs_tokens: bool
    origins: Origins


EVERYTHING = Grant("clinician")

# Each pattern matches "METHOD /path"; a WebSocket's method is WS.
_PUBLIC = re.compile(
    r"(GET|HEAD) /(healthz|static/.*|(game|screen|practice|connect)(/.*)?)?"
    r"|\w+ /v1/session|POST /v1/invitations/accept"
)
_PLAYING = (
    r"WS /v1/events|GET /v1/clock"
    r"|(GET /v1/participants/[^/]+/(state|pacer))|POST /v1/participants/[^/]+/markers"
)
_ROLES = {
    "device": re.compile(r"WS /v1/ingest|GET /v1/clock"),
    "game": re.compile(
        rf"{_PLAYING}|POST /v1/participants/[^/]+/baseline"
        r"|(PUT|DELETE) (/v1/participants/[^/]+/(pacer|feedback(/lease)?)|/v1/simulated/[^/]+)"
    ),
    "screen": re.compile(rf"{_PLAYING}|POST /v1/participants/[^/]+/(protocol/stop|practice/.+)"),
    "monitor": re.compile(r"GET /(metrics|v1/clock)"),
    "clinician": re.compile(r".*", re.DOTALL),
}
# These hold nothing about a participant, or leave out those whom the caller may not see.
_ABOUT_NOBODY = re.compile(
    r"GET /(docs|openapi\.json|v1/(clock|participants|streams|(pictures|protocols)(/.*)?))"
)
_IN_PATH = re.compile(r"/v1/(?:participants|simulated)/([^/]+)(/.*)?", re.DOTALL)
NAMED_IN_QUERY = ("/v1/events", "/v1/ingest")


def is_public(method: str, path: str) -> bool:
    return bool(_PUBLIC.fullmatch(f"{method} {path}"))


def participant_in(path: str) -> str | None:
    return match[1] if (match := _IN_PATH.fullmatch(path)) else None


def refusal(grant: Grant, method: str, path: str, participant: str | None) -> str:
    """Say why a request about a participant, or about none, is not allowed; "" if it is."""
    request = f"{method} {path}"
    if grant.role not in _ROLES or not _ROLES[grant.role].fullmatch(request):
        return f"a {grant.role} token may not do this"
    if grant.participant in (None, participant) or _ABOUT_NOBODY.fullmatch(request):
        return ""
    return f"this token is limited to participant {grant.participant!r}"
