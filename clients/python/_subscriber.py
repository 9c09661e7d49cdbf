"""One participant's events in, and markers out on the service's clock."""

import asyncio
import json
import time
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, cast

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed

from insula.client._link import DEFAULT_URL, Link
from insula.client._requests import Requests
from insula.client.events import StateEvent

# The service's clock is asked once a tick. It answers, and sends `state`, at least that often.
TICK_S = 1.0
# Counted in ticks, not seconds, so that a process that was paused does not blame the link.
PATIENCE_TICKS = 3
# The quickest of this many answers sets the clock: more ride out a busy spell, fewer follow drift.
CLOCK_ANSWERS = 8
MAX_UNSENT_MARKERS = 1_024
BLANK_STATE = StateEvent()


class AsyncClient(Link):
    """Follows one participant. `types` limits the events to those, and `state`."""

    def __init__(
        self,
        participant: str = "default",
        *,
        url: str = DEFAULT_URL,
        token: str | None = None,
        types: Iterable[str] | None = None,
    ) -> None:
        if not participant:
            raise ValueError("name a participant")
        types = None if types is None else list(types)
        self._participant = participant
        self._like = partial(AsyncClient, url=url, token=token, types=types)
        self._others: dict[str, AsyncClient] = {}
        self._requests = Requests(url, participant, token)
        wanted = "" if types is None else ",".join(["state", *types])
        super().__init__(url, "/v1/events", {"participant": participant, "types": wanted}, token)
        self._last_events["state"] = BLANK_STATE
        self._offset_s = 0.0
        self._answers: deque[tuple[float, float]] = deque(maxlen=CLOCK_ANSWERS)
        self._unsent: deque[tuple[str, float]] = deque(maxlen=MAX_UNSENT_MARKERS)
        self._has_markers = asyncio.Event()
        self._ticks_since_frame = self._ticks_since_state = 0

    @property
    def state(self) -> StateEvent:
        """The latest state. Blank, with nothing valid, until one comes and whenever they stop."""
        return cast(StateEvent, self._last_events["state"])

    def now(self) -> float:
        """The service's clock, in seconds, once there has been a link."""
        return time.perf_counter() + self._offset_s

    def mark(self, label: str, t: float | None = None) -> None:
        """Send a marker for now, or for `t`. With no link it waits, and keeps its time."""
        local_t = time.perf_counter() if t is None else float(t) - self._offset_s
        self._unsent.append((str(label), local_t))
        if self._task and not self._task.done():
            self._task.get_loop().call_soon_threadsafe(self._has_markers.set)

    async def follow(self, participant: str) -> "AsyncClient":
        """Return the client for another player, with the same options. It closes with this one."""
        if participant == self._participant:
            return self
        if participant not in self._followed():
            other = self._others[participant] = self._like(participant)
            try:
                await other.__aenter__()
            except BaseException:
                self._others.pop(participant, None)
                raise
        return self._others[participant]

    @property
    def states(self) -> dict[str, StateEvent]:
        """The latest state of this player, and of each that it follows, by id."""
        clients = {self._participant: self, **self._followed()}
        return {participant: client.state for participant, client in clients.items()}

    async def take_baseline(self) -> None:
        """Take a new baseline from the next usable minute."""
        await self._requests.send("POST", "participants/ID/baseline")

    async def set_pacer(self, per_min: float | None) -> None:
        """Run the pacer at this many breaths a minute. None stops it."""
        plan = None if per_min is None else {"per_min": per_min}
        await self._requests.set("participants/ID/pacer", plan)

    async def set_feedback(self, plan: Mapping[str, object] | None) -> None:
        """Start feedback, from the keys of a block's `feedback` in a protocol. None stops it."""
        await self._requests.set("participants/ID/feedback", plan)

    async def steer(self, steering: Mapping[str, object] | None) -> None:
        """Under `insula demo`, make or steer a simulated player. None removes them."""
        await self._requests.set("simulated/ID", steering)

    def _followed(self) -> dict[str, "AsyncClient"]:
        others = self._others.items()
        return {name: each for name, each in others if not (each._task and each._task.done())}

    async def __aexit__(self, *exception: object) -> None:
        while self._others:
            await self._others.popitem()[1].__aexit__()
        with suppress(ConnectionClosed):
            await self._send_markers()
        await super().__aexit__(*exception)

    async def _converse(self, socket: ClientConnection) -> None:
        self._answers.clear()
        self._ticks_since_frame = 0
        jobs = (self._listen(socket), self._tick(socket), self._forward_markers())
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            self._publish(BLANK_STATE)

    async def _listen(self, socket: ClientConnection) -> None:
        while True:
            frame = json.loads(await socket.recv())
            self._ticks_since_frame = 0
            if frame["type"] == "state":
                self._ticks_since_state = 0
            if frame["type"] == "clock":
                self._set_clock(frame)
                self._set_socket(socket)
            else:
                self._receive(frame)

    async def _tick(self, socket: ClientConnection) -> None:
        while self._ticks_since_frame <= PATIENCE_TICKS:
            if self._ticks_since_state > PATIENCE_TICKS:
                self._publish(BLANK_STATE)
            # The listener reports a closed socket, once it has read why.
            with suppress(ConnectionClosed):
                await socket.send(json.dumps({"type": "clock", "sent": time.perf_counter()}))
            await asyncio.sleep(TICK_S)
            self._ticks_since_frame += 1
            self._ticks_since_state += 1
        raise TimeoutError("it has stopped answering")

    def _set_clock(self, answer: dict[str, Any]) -> None:
        trip_s = time.perf_counter() - answer["sent"]
        self._answers.append((trip_s, answer["t"] - answer["sent"] - trip_s / 2))
        self._offset_s = min(self._answers)[1]
        self._has_markers.set()

    async def _forward_markers(self) -> None:
        while await self._has_markers.wait():
            self._has_markers.clear()
            await self._send_markers()

    async def _send_markers(self) -> None:
        while self._unsent and self._socket:
            label, local_t = marker = self._unsent.popleft()
            frame = {"type": "marker", "label": label, "t": local_t + self._offset_s}
            try:
                await self._socket.send(json.dumps(frame))
            except ConnectionClosed:
                self._unsent.appendleft(marker)
                raise
