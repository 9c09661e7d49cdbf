"""Hands each event to those who asked for it. A slow subscriber loses events, and delays no one."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Set
from typing import NoReturn

from insula.dsp.errors import InputError
from insula.service.events.base import Event, encode
from insula.service.events.core import Missed
from insula.service.limits import MAX_QUEUED_EVENTS, MAX_SUBSCRIBERS


class Subscriber:
    """A bounded queue of frames. When it is full the oldest go, and a `missed` event says so."""

    def __init__(self, participant: str | None, types: Set[str] | None) -> None:
        self.participant = participant
        self.types = types
        self.n_dropped = 0
        self._queue: deque[tuple[str, Event | None]] = deque()
        self._missed: dict[str, Missed] = {}
        self._wake: asyncio.Future[None] | None = None

    def __len__(self) -> int:
        return len(self._queue)

    def put(self, text: str, event: Event | None = None) -> None:
        if len(self._queue) == MAX_QUEUED_EVENTS:
            self._drop_oldest()
        self._queue.append((text, event))
        if self._wake is not None and not self._wake.done():
            self._wake.set_result(None)

    async def pump(self, send: Callable[[str], Awaitable[None]]) -> NoReturn:
        """Send frames as they come, until cancelled."""
        loop = asyncio.get_running_loop()
        while True:
            if self._missed:
                await send(encode(self._missed.popitem()[1]).decode())
            elif self._queue:
                await send(self._queue.popleft()[0])
            else:
                self._wake = loop.create_future()
                await self._wake

    def _drop_oldest(self) -> None:
        _, lost = self._queue.popleft()
        self.n_dropped += 1
        if lost is None:
            return
        who = lost.participant
        fresh = Missed(participant=who, t=lost.t, count=0, first_seq=lost.seq)
        missed = self._missed.setdefault(who, fresh)
        missed.t, missed.seq, missed.count = lost.t, lost.seq, missed.count + 1


class Hub:
    """Lives on the event loop. Each event is encoded once, and only if someone wants it."""

    def __init__(self) -> None:
        self.subscribers: set[Subscriber] = set()
        self.latest: dict[str, dict[str, Event]] = {}
        """For each participant, the newest event of each type."""
        self._audiences: dict[str | None, set[Subscriber]] = {}
        self._n_dropped_by_past_subscribers = 0

    @property
    def n_dropped(self) -> int:
        present = sum(subscriber.n_dropped for subscriber in self.subscribers)
        return self._n_dropped_by_past_subscribers + present

    def publish(self, participant: str, events: Iterable[Event]) -> None:
        latest = self.latest.setdefault(participant, {})
        audience = [*self._audiences.get(participant, ()), *self._audiences.get(None, ())]
        for event in events:
            type_, text = event.type, ""
            latest[type_] = event
            for subscriber in audience:
                if subscriber.types is None or type_ in subscriber.types:
                    text = text or encode(event).decode()
                    subscriber.put(text, event)

    def subscribe(self, subscriber: Subscriber) -> None:
        if len(self.subscribers) >= MAX_SUBSCRIBERS:
            raise InputError(f"the service has its limit of {MAX_SUBSCRIBERS} open sockets")
        self.subscribers.add(subscriber)
        self._audiences.setdefault(subscriber.participant, set()).add(subscriber)

    def catch_up(self, subscriber: Subscriber) -> None:
        """Queue the latest event of each type that the subscriber wants."""
        for participant, latest in self.latest.items():
            if subscriber.participant in (None, participant):
                for event in sorted(latest.values(), key=lambda event: event.seq):
                    if subscriber.types is None or event.type in subscriber.types:
                        subscriber.put(encode(event).decode(), event)

    def unsubscribe(self, subscriber: Subscriber) -> None:
        if subscriber not in self.subscribers:
            return
        self.subscribers.remove(subscriber)
        self._n_dropped_by_past_subscribers += subscriber.n_dropped
        subscriber.n_dropped = 0
        audience = self._audiences[subscriber.participant]
        audience.remove(subscriber)
        if not audience:
            del self._audiences[subscriber.participant]
