"""One remembered device on the service's machine, kept running in a process of its own."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import msgspec

from insula.dsp.errors import InputError
from insula.service.features.inputs.connection import Connection
from insula.service.features.inputs.driver_process import child
from insula.service.live.feature import in_background
from insula.service.live.feed import Feed
from insula.service.live.service import Service
from insula.service.sources.devices import Address
from insula.service.sources.devices.bridge import News
from insula.service.store import Store
from insula.service.store.rows import DeviceRow

log = logging.getLogger(__name__)

# A process that ends is started again after this long, doubled each time that it does not last.
FIRST_RESTART_S, LONGEST_RESTART_S = 1.0, 30.0
NOTICES_KEPT = 4

_NEWS = b'{"type":"news"'


class LocalDevice:
    """It is started only for a wearer, so that it never goes back to the last one by a guess."""

    def __init__(self, row: DeviceRow, service: Service, store: Store) -> None:
        self.row = row
        self.address = msgspec.json.decode(row.address, type=Address)
        self.news = News("searching", "Starting.")
        self.notices: deque[str] = deque(maxlen=NOTICES_KEPT)
        self.feeds: Callable[[], list[Feed]] = list
        self._service, self._store = service, store
        self._place = self.address.via or self.address.target
        self.task = asyncio.create_task(self._supervise())

    async def _supervise(self) -> None:
        wait_s, clock = FIRST_RESTART_S, asyncio.get_running_loop().time
        while self.row.participant:
            started_at = clock()
            try:
                await self._run(Connection(self.row.participant, self._service, self._place))
            except (InputError, OSError) as error:
                self.news = News("failed", str(error))
            except Exception:
                log.exception("a device's driver could not be followed")
            if self.news.state != "failed":
                self.news = News("failed", "Its driver has stopped, and is being started again.")
            wait_s = FIRST_RESTART_S if clock() - started_at > LONGEST_RESTART_S else wait_s
            await asyncio.sleep(wait_s)
            wait_s = min(2 * wait_s, LONGEST_RESTART_S)

    async def _run(self, connection: Connection) -> None:
        self.feeds = lambda: [inlet.feed for inlet in connection.device.inlets.values()]
        async with child(self.row.address) as (frames, readings):
            self._service.hub.subscribe(connection)
            try:
                async with in_background(connection.pump(partial(self._answer, readings))):
                    async for frame in frames:
                        await self._take(frame, connection)
                await self._follow_wearer()
            finally:
                connection.close()
                self._service.hub.unsubscribe(connection)

    async def _take(self, frame: bytes, connection: Connection) -> None:
        if not frame:
            await self._follow_wearer()
        elif not frame.startswith(_NEWS):
            await connection.take(frame.decode() if frame.startswith(b"{") else frame)
        elif (news := msgspec.json.decode(frame, type=News)).state == "notice":
            self._note(news.message)
        else:
            self.news = news
            if news.state != "connected":
                self.notices.clear()

    async def _answer(self, readings: asyncio.StreamWriter, text: str) -> None:
        frame = msgspec.json.decode(text)
        if frame["type"] == "error" and all(feed.lane for feed in self.feeds()):
            self._note(frame["message"])
        elif frame["type"] in ("heart_rate", "beat"):
            with suppress(ConnectionError, RuntimeError):  # The process's end shows in its output.
                readings.write(f"{text}\n".encode())
                await readings.drain()

    async def _follow_wearer(self) -> None:
        """Its streams can be given to another, or to nobody, which must outlast a restart."""
        wearers = {feed.participant or None for feed in self.feeds()}
        if len(wearers) == 1 and (wearer := wearers.pop()) != self.row.participant:
            self.row = replace(self.row, participant=wearer)
            await asyncio.to_thread(self._store.move_device, self.row.id, wearer)

    def _note(self, message: str) -> None:
        if message not in self.notices:
            self.notices.append(message)
