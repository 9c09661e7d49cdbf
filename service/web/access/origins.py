"""The other sites whose pages may use the service, and those on this machine that have asked to."""

import asyncio
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import urlsplit

import msgspec
from starlette.datastructures import Headers
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

from insula.dsp.errors import InputError
from insula.service.limits import MAX_ID_CHARS
from insula.service.origins import check_origins, names_loopback
from insula.service.store.atomic import replace_file

FORMAT_VERSION = 1
REMEMBERED_REFUSALS = 8


class _Saved(msgspec.Struct):
    version: int
    allowed: list[str]


class Origins:
    """`given` are from the command line. Those allowed in the dashboard are kept in a file."""

    def __init__(self, given: Sequence[str], path: Path) -> None:
        self.given, self._path = list(given), path
        self.allowed = _read(path)
        self.refused: list[str] = []
        self._saving = asyncio.Lock()

    def __contains__(self, origin: object) -> bool:
        return origin in self.given or origin in self.allowed

    def note_refusal(self, origin: str) -> None:
        """Only a page on this machine is offered: any site could ask, and hope for a press."""
        if _is_local(origin) and origin not in self.refused:
            self.refused = [*self.refused[1 - REMEMBERED_REFUSALS :], origin]

    async def decide(self, origin: str, is_allowed: bool) -> None:
        if is_allowed and not _is_local(origin):
            raise InputError(
                "only a page on localhost can be allowed here: serve with --allow-origin ORIGIN"
            )
        async with self._saving:
            allowed = [each for each in self.allowed if each != origin] + [origin] * is_allowed
            saved = msgspec.json.encode(_Saved(FORMAT_VERSION, allowed))
            await asyncio.to_thread(replace_file, self._path, saved)
            self.allowed = allowed
        self.refused = [each for each in self.refused if each != origin]


class Cors:
    """Lets a browser show an admitted page what it asked for. Others meet the gate as they are."""

    def __init__(self, app: ASGIApp, origins: Origins) -> None:
        self._app, self._origins = app, origins
        self._sharing = CORSMiddleware(
            app, allow_origin_regex=".*", allow_methods=["*"], allow_headers=["*"]
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_admitted = (
            scope["type"] == "http" and Headers(scope=scope).get("origin") in self._origins
        )
        await (self._sharing if is_admitted else self._app)(scope, receive, send)


def _is_local(origin: str) -> bool:
    try:
        parts = urlsplit(origin)
        is_plain = check_origins([origin]) == [origin] and len(origin) <= MAX_ID_CHARS
        is_web = parts.scheme in ("http", "https") and parts.port != 0
        return (
            is_plain and is_web and origin.endswith(parts.netloc) and names_loopback(parts.netloc)
        )
    except (InputError, ValueError):
        return False


def _read(path: Path) -> list[str]:
    try:
        saved = msgspec.json.decode(path.read_bytes(), type=_Saved)
    except FileNotFoundError:
        return []
    except msgspec.DecodeError as error:
        raise InputError(f"{path}: it is damaged. Delete it, and allow the pages again.") from error
    if saved.version != FORMAT_VERSION:
        raise InputError(f"{path}: it is from a later Insula. Upgrade, or delete it.")
    return list(filter(_is_local, saved.allowed))
