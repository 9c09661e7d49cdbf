"""The one check that every request and socket passes. It denies what it does not know."""

import asyncio
from contextlib import suppress
from urllib.parse import urlencode

from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.status import WS_1008_POLICY_VIOLATION
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocket

from insula.dsp.errors import InputError
from insula.service.origins import is_own, names_loopback
from insula.service.web.access import policy
from insula.service.web.access.tokens import Keyring, digest_of
from insula.service.web.sockets import refuse

COOKIE = "insula_token"
NEEDS_TOKEN = (
    "this needs a valid token: make one on the service's machine with "
    "`insula token create --role ROLE`, and send it as `Authorization: Bearer TOKEN`"
)
FOREIGN_ORIGIN = (
    "that origin is not admitted: allow it in the dashboard if it is on localhost, send a token, "
    "or serve with --allow-origin ORIGIN"
)
TOO_MANY_SOCKETS = "this token has all the open sockets that it may: close one, or use another"


class Gate:
    """Leaves the caller's grant, or None, in the scope's state."""

    def __init__(self, app: ASGIApp, admission: policy.Admission, keyring: Keyring) -> None:
        self._app, self._admission, self._keyring = app, admission, keyring

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        connection = HTTPConnection(scope)
        digest = digest_of(token) if (token := self._token_of(connection)) else ""
        status, cause = await self._judge(connection, digest)
        if cause:
            await _deny(scope, receive, send, status, cause)
        elif scope["type"] != "websocket" or not digest:
            await self._app(scope, receive, send)
        elif self._keyring.has_room(digest):
            await self._until_revoked(digest, scope, receive, send)
        else:
            socket = WebSocket(scope, receive, send)
            await socket.accept()
            await refuse(socket, InputError(TOO_MANY_SOCKETS))
        return None

    async def _judge(self, connection: HTTPConnection, digest: str) -> tuple[int, str]:
        method, path = connection.scope.get("method", "WS"), connection.scope["path"]
        grant = await self._keyring.grant_of(digest) if digest else None
        # A browser sends a cookie by itself, but a token only for a page that knows it.
        is_trusted = grant is not None and bool(_stated_token(connection))
        if cause := self._foreign(connection, is_trusted):
            return 403, cause
        if not digest and not self._admission.needs_tokens:
            grant = policy.EVERYTHING
        connection.state.grant = grant
        if policy.is_public(method, path):
            return 200, ""
        if grant is None:
            return 401, NEEDS_TOKEN
        return 403, policy.refusal(grant, method, path, _participant(connection, grant))

    def _foreign(self, connection: HTTPConnection, is_trusted: bool) -> str:
        host, origin = connection.headers.get("host", ""), connection.headers.get("origin")
        if not self._admission.needs_tokens and not names_loopback(host):
            return "use localhost as the host; behind a proxy, serve with --require-tokens"
        if is_trusted or origin is None or is_own(origin, host):
            return ""
        if origin in self._admission.origins:
            return ""
        self._admission.origins.note_refusal(origin)
        return FOREIGN_ORIGIN

    def _token_of(self, connection: HTTPConnection) -> str:
        if token := _stated_token(connection):
            return token
        # The cookie is the dashboard's. An admitted game must not borrow the clinician's sign-in.
        origin, host = connection.headers.get("origin"), connection.headers.get("host", "")
        if self._admission.needs_tokens and (origin is None or is_own(origin, host)):
            return connection.cookies.get(COOKIE, "")
        return ""

    async def _until_revoked(self, digest: str, scope: Scope, receive: Receive, send: Send) -> None:
        with self._keyring.held(digest) as revoked:
            serving = asyncio.ensure_future(self._app(scope, receive, send))
            try:
                await asyncio.wait([serving, revoked], return_when=asyncio.FIRST_COMPLETED)
            finally:
                serving.cancel()
        with suppress(asyncio.CancelledError):
            await serving
        if revoked.done():
            closing = {
                "type": "websocket.close",
                "code": WS_1008_POLICY_VIOLATION,
                "reason": "token revoked",
            }
            with suppress(OSError, RuntimeError):
                await asyncio.wait_for(send(closing), 1)


def _stated_token(connection: HTTPConnection) -> str:
    scheme, _, token = connection.headers.get("authorization", "").partition(" ")
    if scheme.casefold() == "bearer":
        return token.strip()
    # A browser cannot set a header on a WebSocket.
    is_socket = connection.scope["type"] == "websocket"
    return connection.query_params.get("token", "") if is_socket else ""


def _participant(connection: HTTPConnection, grant: policy.Grant) -> str | None:
    """Whom the request is about. A limited token that names nobody means its own participant."""
    scope = connection.scope
    if scope["path"] not in policy.NAMED_IN_QUERY:
        return policy.participant_in(scope["path"])
    participant = connection.query_params.get("participant") or grant.participant
    if participant:
        scope["query_string"] = urlencode(
            {**connection.query_params, "participant": participant}
        ).encode()
    return participant


async def _deny(scope: Scope, receive: Receive, send: Send, status: int, cause: str) -> None:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    await JSONResponse({"detail": cause}, status, headers)(scope, receive, send)
