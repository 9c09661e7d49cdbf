"""The link to NATS: sessions that are begun again when they fail, leases, buckets and questions."""

import asyncio
import logging
import os
import secrets
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Coroutine
from contextlib import asynccontextmanager, suppress
from typing import Any, NoReturn
from urllib.parse import unquote, urlsplit

import msgspec
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.errors import ConnectionClosedError, Error, NoServersError
from nats.js.errors import ServiceUnavailableError
from nats.js.kv import KeyValue

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.cluster.broker_clock import N_PROBES, SharedClock
from insula.service.cluster.messages import PREFIX, Question
from insula.service.logs import Public

log = logging.getLogger(__name__)

FAILURES = (Error, TimeoutError)
"""What anything here raises when the broker or another node does not answer."""
UNREACHABLE = "another node is needed for this, and it or the bus does not answer: try again"

TIMEOUT_S = 2.0
# A node is taken for dead this long after it last renewed its lease. Shorter resumes devices
# sooner; longer rides out a worse stall.
LEASE_S = 3.0
RENEW_S = 0.5
MAX_QUESTIONS_IN_HAND = 1024
# A node that has been away for this long is taken to be retired, and no longer holds up deletions.
MEMBERSHIP_S = 7 * 86400.0
# How long each bucket keeps an entry; 0 is for ever.
BUCKETS_S = {
    "nodes": LEASE_S,
    "members": MEMBERSHIP_S,
    "people": 0.0,
    "latest": 30.0,
    "tokens": 0.0,
}

_URL_FORM = "nats://USER:PASSWORD@HOST:PORT"

OnEntry = Callable[[str, bytes, int], Awaitable[None]]
"""Takes an entry's key, value and revision. The value is empty if the entry was deleted."""


class Bus:
    """Nothing is held for a broker that is down: each session starts from what is true then."""

    def __init__(self, url: str) -> None:
        # A stream's key holds this number, and must stay exact in JavaScript.
        self.node = 1 + secrets.randbelow(2**22)
        self.nodes = {self.node}
        """Those that had a lease when last asked."""
        self.clock = SharedClock()
        self.is_up = False
        self.client = Client()
        self._address = _address(url)
        self._buckets: dict[str, KeyValue] = {}
        self._jobs: list[asyncio.Task[object]] = []
        self._answering: set[asyncio.Task[None]] = set()
        self._changed_at = -LEASE_S
        self._answer: Callable[[Question], Awaitable[object]]

    @property
    def unchanged_for_s(self) -> float:
        """How long it is since the broker was lost, or since it came back."""
        return time.monotonic() - self._changed_at

    async def check(self) -> None:
        """See that the broker can be used, and set the service's clock to its."""
        try:
            async with self._connected():
                for _ in range(N_PROBES):
                    await self._renew()
        except ServiceUnavailableError as error:
            raise InputError("--bus: the broker has no JetStream. Start it with -js.") from error
        except (*FAILURES, OSError, ValueError) as error:
            # The URL is left out, as it may hold a password.
            raise InputError(
                f"--bus: the broker cannot be used: {_cause(error)}. "
                f"Check that nats-server is running, and the URL: {_URL_FORM}."
            ) from None
        self.clock.set()

    async def run(
        self, begin: Callable[[], Awaitable[None]], answer: Callable[[Question], Awaitable[object]]
    ) -> NoReturn:
        """Stay connected until cancelled. `begin` loads what a session needs, and starts jobs."""
        self._answer = answer
        while True:
            try:
                async with self._connected():
                    await self._session(begin)
            except (*FAILURES, OSError) as error:
                log.debug("no session on the bus: %s", _cause(error))
            except Exception:
                log.exception("a session on the bus failed")
            await asyncio.sleep(RENEW_S)

    def start(self, job: Coroutine[Any, Any, object]) -> None:
        """Run a job for as long as the session lasts. If it fails, the session is begun again."""
        self._jobs.append(asyncio.create_task(job))

    def bucket(self, name: str) -> KeyValue:
        return self._buckets[name]

    async def load(self, name: str, on_entry: OnEntry, follow: bool = False) -> None:
        """Pass on a bucket's entries, and with `follow`, its changes while the session lasts."""

        async def pass_on(entry: KeyValue.Entry) -> None:
            await on_entry(entry.key, entry.value or b"", entry.revision or 0)
            if entry.operation:
                await self._erase(name, entry.key, (entry.revision or 0) + 1)

        async def keep_up() -> None:
            async for entry in watcher:
                await pass_on(entry)

        watcher: Any = await self.bucket(name).watchall(inactive_threshold=10)
        while entry := await watcher.updates(TIMEOUT_S):
            await pass_on(entry)
        if follow:
            self.start(keep_up())
        else:
            await watcher.stop()

    async def ask(self, node: int, question: Question) -> Any:
        if node == self.node:
            return await self._answer(question)
        if not self.is_up:
            raise ConnectionClosedError
        payload = msgspec.msgpack.encode(question)
        reply = await self.client.request(f"{PREFIX}.node.{node}", payload, TIMEOUT_S)
        return msgspec.msgpack.decode(reply.data)

    async def living(self) -> set[int]:
        """Return the nodes that have a lease."""
        stream = await self._jetstream().stream_info(_stream("nodes"), subjects_filter=">")
        leased = {int(subject.rpartition(".")[2]) for subject in stream.state.subjects or ()}
        # Leases lapse while the broker is down, so the others are given time to come back.
        awaited = self.nodes if not self.is_up or self.unchanged_for_s < LEASE_S else {self.node}
        self.nodes = leased | awaited
        return self.nodes

    async def _session(self, begin: Callable[[], Awaitable[None]]) -> None:
        self._jobs = []
        try:
            await self.client.subscribe(f"{PREFIX}.node.{self.node}", cb=self._take_question)
            await self._renew()
            self.start(self._keep_lease())
            await begin()
            await self.living()
            self.is_up = True
            if self._changed_at > 0:
                self._changed_at = time.monotonic()
                log.warning("the bus is up again")
            done, _ = await asyncio.wait(self._jobs, return_when=asyncio.FIRST_COMPLETED)
            log.warning("the bus is down: other nodes cannot be reached")
            done.pop().result()
        finally:
            if self.is_up:
                self.is_up, self._changed_at = False, time.monotonic()
            await end(self._jobs)

    @asynccontextmanager
    async def _connected(self) -> AsyncIterator[None]:
        self.client = Client()
        try:
            await self._connect()
            for name, ttl_s in BUCKETS_S.items():
                self._buckets[name] = await self._jetstream().create_key_value(
                    bucket=f"{PREFIX}_{name}", ttl=ttl_s
                )
            yield
        except asyncio.CancelledError:
            # Without its lease, a node that is told to stop is replaced at once.
            with suppress(*FAILURES):
                await asyncio.wait_for(self._erase("nodes", str(self.node)), RENEW_S)
            raise
        finally:
            with suppress(Exception):
                await asyncio.wait_for(self.client.close(), RENEW_S)

    async def _connect(self) -> None:
        async def note(error: Exception) -> None:
            log.debug("NATS: %s", _cause(error))
            causes[:] = [error]

        causes: list[Exception] = []
        try:
            # Even with no reconnection, the client would try a closed port for two minutes.
            await self.client.connect(
                **self._address,
                error_cb=note,
                allow_reconnect=False,
                max_reconnect_attempts=1,
                reconnect_time_wait=0,
                no_echo=True,
            )
        except NoServersError as error:
            raise (causes or [error])[0] from None

    async def _keep_lease(self) -> NoReturn:
        while True:
            await asyncio.sleep(RENEW_S)
            await self._renew()
            await self.living()
            self.clock.steer()

    async def _renew(self) -> None:
        """Renew the lease. The broker stamps it, which also tells the time."""
        sent_at = now()
        revision = await self.bucket("nodes").put(str(self.node), b"")
        answered_at = now()
        if stamped := (await self._jetstream().get_msg(_stream("nodes"), revision)).time:
            self.clock.observe(sent_at, stamped, answered_at)

    async def _erase(self, name: str, key: str, before: int | None = None) -> None:
        """Remove an entry without the marker that a deletion leaves for ever."""
        await self._jetstream().purge_stream(_stream(name), before, f"$KV.{PREFIX}_{name}.{key}")

    async def _take_question(self, message: Msg) -> None:
        async def reply() -> None:
            with suppress(*FAILURES):
                answer = await self._answer(_questions.decode(message.data))
                await message.respond(msgspec.msgpack.encode(answer))

        if len(self._answering) < MAX_QUESTIONS_IN_HAND:
            task = asyncio.create_task(reply())
            self._answering.add(task)
            task.add_done_callback(self._answering.discard)

    def _jetstream(self) -> Any:
        return self.client.jetstream(timeout=TIMEOUT_S)


_questions: msgspec.msgpack.Decoder[Question] = msgspec.msgpack.Decoder(Question)


async def end(tasks: Collection[asyncio.Task[Any]]) -> None:
    """Cancel tasks until they have ended: the NATS client swallows a cancellation as it flushes."""
    while running := [task for task in tasks if task.cancel()]:
        await asyncio.wait(running, timeout=TIMEOUT_S)
    await asyncio.gather(*tasks, return_exceptions=True)


def _address(url: str) -> dict[str, Any]:
    """Return the client's options for a URL, whose credentials it would not decode."""
    with suppress(ValueError):
        parts = urlsplit(url)
        # A password's bare `/` or `#` would make its first part the port, or the host.
        has_more = parts.path.strip("/") or parts.query or parts.fragment
        if parts.scheme in ("nats", "tls") and parts.hostname and parts.port != 0 and not has_more:
            user, password = (text and unquote(text) for text in (parts.username, parts.password))
            secret = {"user": user, "password": password} if password else {"token": user}
            return {"servers": f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}", **secret}
    raise InputError(f"--bus: give the URL as {_URL_FORM}, with any / ? # @ in it percent-encoded.")


def _stream(bucket: str) -> str:
    return f"KV_{PREFIX}_{bucket}"


def _cause(error: BaseException) -> Public:
    text = str(error)
    if isinstance(error, OSError):
        is_refusal = isinstance(error, ConnectionError) and error.errno
        text = os.strerror(error.errno or 0) if is_refusal else error.strerror or ""
    return Public((text or "no answer").removeprefix("nats: "))
