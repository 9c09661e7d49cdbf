"""Finds LSL streams as they appear, and offers each to the roster."""

import asyncio
import logging
import threading
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.config.streams import StreamRule
from insula.service.events.core import StreamStatus
from insula.service.features.inputs.lsl_link import Link
from insula.service.limits import MAX_LSL_STREAMS
from insula.service.live.feed import Feed
from insula.service.live.service import Service
from insula.service.logs import Public
from insula.service.lsl import HOW_TO_GET, confined, is_available
from insula.service.names import UNNAMED
from insula.service.sources.lsl.description import OWN_SOURCE_PREFIX
from insula.service.sources.lsl.reader import PULL_TIMEOUT_S, Reader
from insula.service.sources.stream_clock import StreamClock

log = logging.getLogger(__name__)

# liblsl resolves in the background, and offers only a list to look at.
DISCOVERY_INTERVAL_S = 0.2
FORGET_AFTER_S = 3.0
# A stream that is still listed after its link broke is tried again after this long.
RETRY_S = 1.0

_REMEDY = "restart its program, or let it through the firewall. It is tried again meanwhile"


@dataclass
class _Failure:
    """The first of a run of failed attempts to connect to an outlet."""

    at: float
    cause: str
    was_told: bool = False


class LslSource:
    def __init__(
        self, service: Service, rules: Sequence[StreamRule], is_recorded: Callable[[str], object]
    ) -> None:
        self._service, self._rules, self._is_recorded = service, rules, is_recorded
        self._loop: asyncio.AbstractEventLoop
        self._stop = threading.Event()
        self._threads: dict[str, threading.Thread] = {}
        self._unusable: set[str] = set()
        self._failures: dict[str, _Failure] = {}
        self._links: list[Link] = []

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        if not is_available():
            log.warning("Running without LSL. %s", Public(HOW_TO_GET))
            yield
            return
        confined()
        self._loop = asyncio.get_running_loop()
        threading.Thread(target=self._discover, name="lsl-discovery", daemon=True).start()
        yield
        self._stop.set()
        deadline = now() + PULL_TIMEOUT_S + 0.1
        while now() < deadline and any(t.is_alive() for t in [*self._threads.values()]):
            await asyncio.sleep(0.02)

    def _discover(self) -> None:
        resolver = confined().ContinuousResolver(forget_after=FORGET_AFTER_S)
        while not self._stop.wait(DISCOVERY_INTERVAL_S):
            found = {info.uid(): info for info in resolver.results()}
            self._unusable &= found.keys()
            self._threads = {uid: t for uid, t in self._threads.items() if t.is_alive()}
            self._report_failures(found)
            fresh = found.keys() - self._threads.keys() - self._unusable
            # The older device is offered first, and so has first claim to all its kinds.
            turn = threading.Event()
            turn.set()
            for uid in sorted(fresh, key=lambda uid: found[uid].created_at()):
                offered = threading.Event()
                serve = partial(self._serve, found[uid], turn, offered)
                self._threads[uid] = threading.Thread(target=serve, name="lsl-reader", daemon=True)
                self._threads[uid].start()
                turn = offered

    def _serve(self, info: Any, turn: threading.Event, offered: threading.Event) -> None:
        link = None
        try:
            reader = self._reader(info)
            turn.wait(1.0)
            if reader is None:
                self._unusable.add(info.uid())
                return
            siblings = partial(self._clocks_of, reader.description.participant)
            link = Link(reader.description, reader.correction_s, siblings)
            asyncio.run_coroutine_threadsafe(self._add(link), self._loop).result()
            offered.set()
            samples_needed = partial(link.samples_needed, self._is_recorded)
            reader.run(link.take, samples_needed, link.clock.correct, self._stop)
        except (InputError, UnicodeDecodeError) as error:
            self._unusable.add(info.uid())
            self._loop.call_soon_threadsafe(self._refuse, info, str(error))
        except (RuntimeError, CancelledError) as error:
            log.debug("an LSL stream was lost: %s", error)
            if link is None:
                self._failures.setdefault(info.uid(), _Failure(now(), str(error)))
        finally:
            offered.set()
            if link and not self._stop.is_set():
                self._loop.call_soon_threadsafe(self._remove, link)
        self._stop.wait(RETRY_S)

    def _reader(self, info: Any) -> Reader | None:
        if info.source_id().startswith(OWN_SOURCE_PREFIX):
            return None
        if len(self._links) >= MAX_LSL_STREAMS:
            raise InputError(f"the service has its limit of {MAX_LSL_STREAMS} LSL streams")
        reader = Reader(info, self._rules)
        self._failures.pop(info.uid(), None)
        return reader if reader.description.routes else None

    def _report_failures(self, found: Mapping[str, Any]) -> None:
        """An outlet that has died is soon unlisted. One that stays listed is there, but unread."""
        for uid, failure in list(self._failures.items()):
            if uid not in found:
                self._failures.pop(uid, None)
            elif not failure.was_told and now() - failure.at > FORGET_AFTER_S + RETRY_S:
                failure.was_told = True
                cause = f"it is listed, but cannot be read ({failure.cause.rstrip('.')}): {_REMEDY}"
                self._loop.call_soon_threadsafe(self._refuse, found[uid], cause)

    def _clocks_of(self, participant: str) -> list[StreamClock]:
        return [link.clock for link in self._links if link.description.participant == participant]

    async def _add(self, link: Link) -> None:
        mate = next((other for other in self._links if link.belongs_with(other)), None)
        self._links = [*self._links, link]
        if mate:
            self._rebundle(mate.feeds[0], [*mate.mates, link])
        else:
            for feed in link.feeds:
                self._service.roster.offer(feed)

    def _remove(self, link: Link) -> None:
        self._links = [other for other in self._links if other is not link]
        if mates := [mate for mate in link.mates if mate is not link]:
            with suppress(InputError):
                self._rebundle(link.feeds[0], mates)
        else:
            for feed in link.feeds:
                self._service.roster.withdraw(feed)

    def _rebundle(self, former: Feed, links: list[Link]) -> None:
        feed = Link.join(links)
        feed.identity = former.identity
        self._service.roster.withdraw(former)
        self._service.roster.offer(feed)

    def _refuse(self, info: Any, cause: str) -> None:
        name = "?"
        with suppress(UnicodeDecodeError):
            name = info.name()
        log.warning("LSL stream %r is not read: %s", name, cause)
        refusal = StreamStatus(t=now(), kind="", status="refused", name=name, message=cause)
        with suppress(InputError):
            self._service.lane(UNNAMED).emit([refusal])
