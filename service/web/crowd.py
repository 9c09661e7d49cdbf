"""Passes devices' sockets through the service's turnstile as they open and as they close."""

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from insula.service.live.turnstile import Turnstile


class Crowd:
    """Each costs the loop about a millisecond, and hundreds do it at once when a network drops."""

    def __init__(self, app: ASGIApp, turnstile: Turnstile) -> None:
        self._app, self._turnstile = app, turnstile

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "websocket" or scope["path"] != "/v1/ingest":
            await self._app(scope, receive, send)
            return

        async def receive_in_turn() -> Message:
            if (message := await receive())["type"] == "websocket.disconnect":
                await self._turnstile.take_turn()
            return message

        await self._turnstile.take_turn()
        await self._app(scope, receive_in_turn, send)
