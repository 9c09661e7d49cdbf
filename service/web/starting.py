"""Answers while kernels are compiled: the dashboard's address says so, and all else waits."""

import asyncio
import html
import logging
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future

from starlette.responses import HTMLResponse
from starlette.types import ASGIApp, Receive, Scope, Send

log = logging.getLogger(__name__)

# With its kernels cached the service is ready sooner than this, and nobody is told to wait.
BRIEF_S = 1.0
POLL_S = 0.02

Step = tuple[str, Callable[[], None]]
"""What is got ready, in words, and the call that does it."""

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta http-equiv="refresh" content="1">
<title>Insula is starting</title>
<body style="font: 1.1rem/1.5 system-ui; max-width: 32rem; margin: 20vh auto; padding: 1rem">
<h1>Insula is starting</h1>
<p role="status">It is compiling the code for {step}: step {number} of {n_steps}.</p>
<p>This is needed once after installing, and takes about twenty seconds. The dashboard will then
open by itself.</p>
</html>
"""


class Starting:
    def __init__(self, app: ASGIApp, steps: Sequence[Step]) -> None:
        self.ready = asyncio.Event()
        self._app, self._steps = app, steps
        self._n_done = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan" and not self.ready.is_set():
            if scope["type"] == "http" and scope["path"] == "/" and await self._is_slow():
                return await self._page()(scope, receive, send)
            await self.ready.wait()
        return await self._app(scope, receive, send)

    async def warm(self, url: str, is_stopped: Callable[[], bool]) -> None:
        """Take the steps on a thread that does not keep a stopped process alive."""
        outcome: Future[None] = Future()
        threading.Thread(target=self._work, args=[outcome], name="warm", daemon=True).start()
        advice = "compiling, once after installing: the dashboard at %s shows how far"
        telling = asyncio.get_running_loop().call_later(5 * BRIEF_S, log.warning, advice, url)
        while not (outcome.done() or is_stopped()):
            await asyncio.sleep(POLL_S)
        telling.cancel()
        if outcome.done():
            outcome.result()

    def _work(self, outcome: Future[None]) -> None:
        try:
            for index, (_, step) in enumerate(self._steps):
                self._n_done = index
                step()
        except Exception as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)

    async def _is_slow(self) -> bool:
        try:
            await asyncio.wait_for(self.ready.wait(), BRIEF_S)
        except TimeoutError:
            return True
        return False

    def _page(self) -> HTMLResponse:
        step = html.escape(self._steps[self._n_done][0])
        page = _PAGE.format(step=step, number=self._n_done + 1, n_steps=len(self._steps))
        return HTMLResponse(page, headers={"Cache-Control": "no-store"})
