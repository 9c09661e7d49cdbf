"""What a client asks of the service over HTTP."""

import asyncio
import json
import re
from collections.abc import Mapping
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import ProxyHandler, Request, build_opener

from insula.client._link import RefusedError

REQUEST_S = 10.0


class Requests:
    """Sends one at a time, so that they take effect in the order in which they were made."""

    def __init__(self, url: str, participant: str, token: str | None) -> None:
        self._root = re.sub("^ws", "http", url).rstrip("/")
        self._segment = quote(participant, safe="")
        self._headers = {"Content-Type": "application/json"}
        if token:
            self._headers["Authorization"] = f"Bearer {token}"
        self._turn = asyncio.Lock()

    async def set(self, route: str, body: Mapping[str, object] | None) -> None:
        await self.send("DELETE" if body is None else "PUT", route, body)

    async def send(self, method: str, route: str, body: Mapping[str, object] | None = None) -> None:
        """The participant takes the place of `ID` in the route."""
        url = f"{self._root}/v1/{route.replace('ID', self._segment)}"
        data = None if body is None else json.dumps(dict(body)).encode()
        async with self._turn:
            await asyncio.to_thread(self._open, Request(url, data, self._headers, method=method))

    def _open(self, request: Request) -> None:
        try:
            build_opener(ProxyHandler({})).open(request, timeout=REQUEST_S).close()
        except HTTPError as error:
            with error:
                raise RefusedError(f"{self._root}: {_cause(error)}") from None
        except OSError as error:
            raise ConnectionError(f"no answer from {self._root} ({error})") from error


def _cause(error: HTTPError) -> str:
    try:
        return str(json.load(error)["detail"])
    except (ValueError, LookupError, TypeError):
        return f"error {error.code}"
