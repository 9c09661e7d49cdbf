"""The same clients without `await`: each runs its async twin on a thread of its own."""

import asyncio
import threading
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Generic, Self, TypeVar, Unpack

from insula.client._device import AsyncDevice, AsyncStream, Facts
from insula.client._link import DEFAULT_URL, Callback, Link
from insula.client._subscriber import AsyncClient
from insula.client.events import Event, StateEvent

_Twin = TypeVar("_Twin", bound=Link)
_Result = TypeVar("_Result")


class _Threaded(Generic[_Twin]):
    """Connected within `with`, or from `open()` to `close()`. Callbacks run on its thread."""

    def __init__(self, twin: _Twin) -> None:
        self._twin = twin
        self._loop = asyncio.new_event_loop()
        self._closing = asyncio.Event()
        self._thread = threading.Thread(target=self._run, name="insula", daemon=True)

    @property
    def connected(self) -> bool:
        return self._twin.connected

    def on(self, type: str, callback: Callback) -> Callable[[], None]:
        """Call back with each event of a type, `link` (a bool) or `error` (a message).

        Returns a function that stops the calls.
        """
        return self._twin.on(type, callback)

    def events(self, *types: str) -> Iterator[Event]:
        """Yield the events of these types, or of all, until closed. For one reader at a time."""
        events = self._twin.events(*types)
        while not self._closing.is_set() and (event := self._wait(lambda: anext(events, None))):
            yield event

    def open(self) -> Self:
        """Wait for one attempt. If the service is not there yet, it is tried again meanwhile."""
        self._thread.start()
        try:
            self._wait(self._twin.__aenter__)
        except BaseException:
            self.close()
            raise
        return self

    def close(self) -> None:
        if self._thread.is_alive() and not self._closing.is_set():
            self._loop.call_soon_threadsafe(self._closing.set)
            if threading.current_thread() is not self._thread:
                self._thread.join()

    def __enter__(self) -> Self:
        return self.open()

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self) -> None:
        async def until_closed() -> None:
            await self._closing.wait()
            await self._twin.__aexit__()

        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(until_closed())

    def _wait(self, call: Callable[[], Awaitable[_Result]]) -> _Result:
        async def result() -> _Result:
            return await call()

        if not self._thread.is_alive():
            raise RuntimeError("there is no link: use a `with` block, or call open() first")
        if threading.current_thread() is self._thread:
            raise RuntimeError("a callback cannot wait for the link that is calling it")
        return asyncio.run_coroutine_threadsafe(result(), self._loop).result()


class Client(_Threaded[AsyncClient]):
    """Follows one participant. `types` limits the events to those, and `state`."""

    def __init__(
        self,
        participant: str = "default",
        *,
        url: str = DEFAULT_URL,
        token: str | None = None,
        types: Iterable[str] | None = None,
    ) -> None:
        types = None if types is None else list(types)
        super().__init__(AsyncClient(participant, url=url, token=token, types=types))
        self._participant = participant
        self._like = partial(Client, url=url, token=token, types=types)
        self._others: dict[str, Client] = {}
        self._asked: set[asyncio.Future[None]] = set()

    @property
    def state(self) -> StateEvent:
        """The latest state. Blank, with nothing valid, until one comes and whenever they stop."""
        return self._twin.state

    def now(self) -> float:
        """The service's clock, in seconds, once there has been a link."""
        return self._twin.now()

    def mark(self, label: str, t: float | None = None) -> None:
        """Send a marker for now, or for `t`. With no link it waits, and keeps its time."""
        self._twin.mark(label, t)

    def follow(self, participant: str) -> "Client":
        """Return the client for another player, with the same options. It closes with this one."""
        if participant == self._participant:
            return self
        if participant not in self._followed():
            self._others[participant] = self._like(participant).open()
        return self._others[participant]

    @property
    def states(self) -> dict[str, StateEvent]:
        """The latest state of this player, and of each that it follows, by id."""
        clients = {self._participant: self, **self._followed()}
        return {participant: client.state for participant, client in clients.items()}

    def take_baseline(self) -> None:
        """Take a new baseline from the next usable minute."""
        self._ask(self._twin.take_baseline)

    def set_pacer(self, per_min: float | None) -> None:
        """Run the pacer at this many breaths a minute. None stops it."""
        self._ask(lambda: self._twin.set_pacer(per_min))

    def set_feedback(self, plan: Mapping[str, object] | None) -> None:
        """Start feedback, from the keys of a block's `feedback` in a protocol. None stops it."""
        self._ask(lambda: self._twin.set_feedback(plan))

    def steer(self, steering: Mapping[str, object] | None) -> None:
        """Under `insula demo`, make or steer a simulated player. None removes them."""
        self._ask(lambda: self._twin.steer(steering))

    def close(self) -> None:
        while self._others:
            self._others.popitem()[1].close()
        super().close()

    def _followed(self) -> dict[str, "Client"]:
        others = list(self._others.items())
        return {name: each for name, each in others if not each._closing.is_set()}

    def _ask(self, request: Callable[[], Awaitable[None]]) -> None:
        """A callback cannot wait for the answer, so it hears of a failure as an `error`."""
        if threading.current_thread() is self._thread:
            asked = asyncio.ensure_future(self._reporting(request))
            self._asked.add(asked)
            asked.add_done_callback(self._asked.discard)
        else:
            self._wait(request)

    async def _reporting(self, request: Callable[[], Awaitable[None]]) -> None:
        try:
            await request()
        except ConnectionError as error:
            self._twin._report(str(error))


class Device(_Threaded[AsyncDevice]):
    """Streams one participant's signals. It hears their `heart_rate` and `beat` events."""

    def __init__(
        self, participant: str = "default", *, url: str = DEFAULT_URL, token: str | None = None
    ) -> None:
        super().__init__(AsyncDevice(participant, url=url, token=token))

    def stream(
        self,
        kind: str,
        rate_hz: float = 0.0,
        *,
        channels: Sequence[str] = (),
        unit: str = "",
        simulated: bool = False,
    ) -> "Stream":
        """Add a stream, such as `ppg` or `acc`. An irregular one, such as `ibi`, has no rate."""
        twin = self._twin.stream(kind, rate_hz, channels=channels, unit=unit, simulated=simulated)
        return Stream(self, twin)

    def report(self, **facts: Unpack[Facts]) -> None:
        """As `AsyncDevice.report`."""
        self._wait(lambda: self._twin.report(**facts))


class Stream:
    """One of a device's streams."""

    def __init__(self, device: Device, twin: AsyncStream) -> None:
        self._device, self._twin = device, twin

    def send(self, samples: Iterable[Any], t: float | None = None) -> bool:
        """As `AsyncStream.send`."""
        return self._device._wait(lambda: self._twin.send(samples, t))
