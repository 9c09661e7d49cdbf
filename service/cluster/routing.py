"""Sends each request that has passed the gate to the node, or nodes, that can answer it."""

import asyncio
import re
import secrets
from collections.abc import Awaitable, Callable
from contextlib import aclosing, nullcontext, suppress
from urllib.parse import urlencode

import msgspec
from fastapi import HTTPException
from nats.errors import MaxPayloadError
from starlette.requests import ClientDisconnect, HTTPConnection, Request
from starlette.responses import JSONResponse, Response
from starlette.status import WS_1012_SERVICE_RESTART
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from insula.dsp.errors import InputError
from insula.service.cluster import lists
from insula.service.cluster.bus import FAILURES, RENEW_S, UNREACHABLE
from insula.service.cluster.messages import Call
from insula.service.cluster.node import Node
from insula.service.cluster.roster import KEYS_A_NODE
from insula.service.cluster.tunnel import Switchboard, answers
from insula.service.names import check_participant
from insula.service.web.access.policy import participant_in

_STREAM = re.compile(r"\w+ /v1/streams/([0-9]{1,18})")
_RECORDING = re.compile(r"\w+ /v1/participants/[^/]+/recordings/.+")
_NOTE = re.compile(r"\w+ /v1/participants/[^/]+/notes/.+")
_ERASURE = re.compile(r"DELETE /v1/participants/[^/]+")
_LATEST_STATE = re.compile(r"GET /v1/participants/[^/]+/state")


class Routing:
    def __init__(self, app: ASGIApp, node: Node) -> None:
        self._app, self._node, self._bus = app, node, node.bus

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            self._node.switchboard = Switchboard(self._here, {"app": scope["app"]})
            await self._app(scope, receive, send)
            return
        reply = _Reply(send)
        try:
            await self._route(scope, receive, reply.send)
        except MaxPayloadError:
            await reply.fail(scope, receive, 413, "the request is too large to pass between nodes")
        except FAILURES:
            await reply.fail(scope, receive, 503, UNREACHABLE)
        except HTTPException as error:
            await reply.fail(scope, receive, error.status_code, error.detail)
        except ClientDisconnect:
            pass

    async def _route(self, scope: Scope, receive: Receive, send: Send) -> None:
        line, participant = _line(scope), _participant(scope)
        if line == "WS /v1/ingest":
            await self._node.expect_device(HTTPConnection(scope).query_params.get("participant"))
            await self._app(scope, receive, send)
        elif lists.GATHERED.fullmatch(line):
            await (await self._gather(await _call(scope, receive)))(scope, receive, send)
        elif participant and _ERASURE.fullmatch(line):
            response = await self._erase(participant, await _call(scope, receive))
            await response(scope, receive, send)
        elif _NOTE.fullmatch(line) and not HTTPConnection(scope).query_params.get("created_at"):
            raise HTTPException(400, "each node numbers its own notes: add the note's `created_at`")
        elif _RECORDING.fullmatch(line) or _NOTE.fullmatch(line):
            await self._search(await _call(scope, receive), receive, send)
        elif match := _STREAM.fullmatch(line):
            node = int(match[1]) // KEYS_A_NODE
            await self._on(node if node in await self._nodes() else self._bus.node)(
                scope, receive, send
            )
        elif participant is None or _LATEST_STATE.fullmatch(line):
            await self._app(scope, receive, send)
        else:
            await self._at_home(participant, scope, receive, send)

    async def _at_home(self, participant: str, scope: Scope, receive: Receive, send: Send) -> None:
        node = await self._node.ownership.home_of(participant, _is_command(scope))
        serving = self._on(node)(scope, receive, send)
        if scope["type"] == "http":
            await serving
        elif not await _finishes_before(serving, self._move(participant, node)):
            raise HTTPException(503, "the participant has moved to another node: connect again")

    async def _move(self, participant: str, node: int) -> None:
        while self._node.node_of(participant) in (node, 0):
            await asyncio.sleep(RENEW_S)

    def _on(self, node: int) -> ASGIApp:
        async def elsewhere(scope: Scope, receive: Receive, send: Send) -> None:
            call = await _call(scope, receive)
            await _finishes_before(self._pass_on(node, call, send), _disconnection(receive))

        return self._here if node == self._bus.node else elsewhere

    async def _here(self, scope: Scope, receive: Receive, send: Send) -> None:
        ownership, participant = self._node.ownership, _participant(scope)
        if not (participant and _is_command(scope)):
            await self._app(scope, receive, send)
            return
        is_erasure = _ERASURE.fullmatch(_line(scope))
        try:
            async with ownership.erasing(participant) if is_erasure else nullcontext():
                await self._app(scope, receive, send)
        finally:
            ownership.note_change(participant)

    async def _pass_on(self, node: int, call: Call, send: Send, is_last: bool = True) -> bool:
        """Send a node's answer, unless it is 404 and there are other nodes to try."""
        async with aclosing(answers(self._bus, node, call)) as messages:
            async for message in messages:
                if message.get("status") == 404 and not is_last:
                    return False
                await send(message)
        return True

    async def _search(self, call: Call, receive: Receive, send: Send) -> None:
        """A recording or a note stays on the node that made it."""

        async def search() -> None:
            nodes = await self._nodes()
            for node in nodes:
                if await self._pass_on(node, call, send, is_last=node == nodes[-1]):
                    return

        await _finishes_before(search(), _disconnection(receive))

    async def _gather(self, call: Call) -> Response:
        responses = await self._ask(await self._nodes(), call)
        held = {
            node: msgspec.json.decode(response.body)
            for node, response in responses.items()
            if response.status_code == 200
        }
        if not held:
            return responses[self._bus.node]
        return JSONResponse(lists.merge(call.path, held, self._node.node_of))

    async def _erase(self, participant: str, call: Call) -> Response:
        """Success is claimed only when every node that may have had them has deleted them."""
        if not self._bus.is_up:
            raise HTTPException(503, UNREACHABLE)
        # Their own node goes first, or it would give the others its copy again.
        home = await self._node.ownership.home_of(participant, is_command=False)
        answered = await self._ask([home], call)
        answered |= await self._ask([node for node in await self._nodes() if node != home], call)
        worst = max(answered.values(), key=lambda each: (each.status_code != 404, each.status_code))
        if worst.status_code < 500 and (n_away := await self._node.members.others_than(answered)):
            raise HTTPException(
                503,
                f"not wholly deleted: {n_away} node(s) cannot be reached, and may still hold "
                f"{participant!r}. The others no longer do. Delete again when all are back",
            )
        return worst

    async def _ask(self, nodes: list[int], call: Call) -> dict[int, Response]:
        async def whole(node: int) -> Response:
            with suppress(*FAILURES):
                start, *rest = [message async for message in answers(self._bus, node, call)]
                body = b"".join(message.get("body", b"") for message in rest)
                return Response(body, start["status"], media_type="application/json")
            return JSONResponse({"detail": UNREACHABLE}, 503)

        return dict(zip(nodes, await asyncio.gather(*map(whole, nodes)), strict=True))

    async def _nodes(self) -> list[int]:
        """Return every node that may be alive, this one first."""
        if self._bus.is_up:
            with suppress(*FAILURES):
                await self._bus.living()
        return sorted(self._bus.nodes, key=lambda node: node != self._bus.node)


class _Reply:
    """Remembers how far an answer has got, so that a failure is told in a way that still fits."""

    def __init__(self, send: Send) -> None:
        self._send = send
        self._has_begun = False

    async def send(self, message: Message) -> None:
        self._has_begun = True
        await self._send(message)

    async def fail(self, scope: Scope, receive: Receive, status: int, cause: str) -> None:
        if not self._has_begun:
            await JSONResponse({"detail": cause}, status)(scope, receive, self._send)
        elif scope["type"] == "websocket":
            closing = {"type": "websocket.close", "code": WS_1012_SERVICE_RESTART, "reason": cause}
            with suppress(OSError, RuntimeError):
                await self._send(closing)


def _line(scope: Scope) -> str:
    return f"{scope.get('method', 'WS')} {scope['path']}"


def _participant(scope: Scope) -> str | None:
    """A bad id is left for the route to refuse."""
    with suppress(InputError):
        return check_participant(participant_in(scope["path"]) or "")
    return None


def _is_command(scope: Scope) -> bool:
    return scope.get("method", "GET") not in ("GET", "HEAD")


async def _call(scope: Scope, receive: Receive) -> Call:
    connection = HTTPConnection(scope)
    query = [pair for pair in connection.query_params.multi_items() if pair[0] != "token"]
    return Call(
        id=secrets.token_hex(16),
        method=scope.get("method", "WS"),
        path=scope["path"],
        query=urlencode(query),
        content_type=connection.headers.get("content-type", ""),
        body=await Request(scope, receive).body() if scope["type"] == "http" else b"",
        grant=connection.state.grant,
    )


async def _disconnection(receive: Callable[[], Awaitable[Message]]) -> None:
    while not (await receive())["type"].endswith(".disconnect"):
        pass


async def _finishes_before(work: Awaitable[object], limit: Awaitable[None]) -> bool:
    """Run both until either ends, and return whether the work did."""
    working, waiting = asyncio.ensure_future(work), asyncio.ensure_future(limit)
    try:
        done, _ = await asyncio.wait([working, waiting], return_when=asyncio.FIRST_COMPLETED)
    finally:
        working.cancel()
        waiting.cancel()
    with suppress(asyncio.CancelledError):
        await working
    return working in done
