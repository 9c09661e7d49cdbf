"""Sends the events of this node's participants to the others, and gives theirs to our hub."""

import asyncio
import logging
import operator
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import NoReturn

import msgspec
from nats.aio.msg import Msg

from insula.service.clock import now
from insula.service.cluster.bus import Bus
from insula.service.cluster.directory import Directory
from insula.service.cluster.messages import PREFIX, Batch, key_of
from insula.service.events.base import Event, encode
from insula.service.events.core import State
from insula.service.limits import MAX_QUEUED_EVENTS
from insula.service.live.feature import Feature
from insula.service.live.service import IDLE_S, Service
from insula.service.pipeline.plugins import installed_event_types

log = logging.getLogger(__name__)

# `state` comes at least once a second. After this long without it, the last is not believed.
SILENT_S = 3.0
# How often each participant's latest events are stored, for a node that joins or comes back.
STORE_S = 3.0
# A marker has up to 16 kB, so this many events fit in one message of NATS's default 1 MB.
EVENTS_A_BATCH = 48


@dataclass
class _Remote:
    term: float
    seq: int = 0
    heard_at: float = 0.0


class Relay(Feature):
    def __init__(self, service: Service, bus: Bus, directory: Directory) -> None:
        self.n_dropped = 0
        """Events that other nodes were not sent, because the broker was down or slow."""
        self._service, self._hub, self._bus, self._directory = service, service.hub, bus, directory
        self._remotes: dict[str, _Remote] = {}
        self._outbox: deque[Batch] = deque()
        self._has_mail = asyncio.Event()
        self._decoder = msgspec.json.Decoder(reduce(operator.or_, installed_event_types().values()))

    async def begin(self) -> None:
        self.n_dropped += sum(len(batch.events) for batch in self._outbox)
        self._outbox.clear()
        await self._bus.living()
        await self._bus.load("latest", self._take_stored)
        await self._bus.client.subscribe(
            f"{PREFIX}.events.*", cb=self._take_live, pending_bytes_limit=16 << 20
        )
        self._bus.start(self._post())
        self._bus.start(self._store_latest())

    def is_remote(self, participant: str) -> bool:
        """Whether they were lately heard from on another node."""
        return participant in self._remotes

    def last_seq(self, participant: str) -> int:
        if remote := self._remotes.get(participant):
            return remote.seq
        latest = self._hub.latest.get(participant, {})
        return max((event.seq for event in latest.values()), default=0)

    def forget(self, participant: str) -> None:
        if self._remotes.pop(participant, None):
            self._hub.latest.pop(participant, None)

    def on_events(self, participant: str, events: list[Event]) -> None:
        for start in range(0, len(events) or 1, EVENTS_A_BATCH):
            part = events[start : start + EVENTS_A_BATCH]
            has_room = self._bus.is_up and len(self._outbox) < MAX_QUEUED_EVENTS
            if has_room and (batch := self._batch(participant, part)):
                self._outbox.append(batch)
                self._has_mail.set()
            else:
                self.n_dropped += len(part)

    async def watch(self) -> NoReturn:
        """Tell our subscribers when a participant's node can no longer be heard."""
        while True:
            await asyncio.sleep(SILENT_S / 6)
            at = now()
            for participant, remote in list(self._remotes.items()):
                if at - remote.heard_at > SILENT_S and participant in self._hub.latest:
                    remote.seq += 1
                    unknown = State(participant=participant, seq=remote.seq, t=round(at, 6))
                    self._hub.publish(participant, [unknown])
                    del self._hub.latest[participant]
                elif at - remote.heard_at > IDLE_S:
                    self.forget(participant)

    def _batch(self, participant: str, events: Iterable[Event]) -> Batch | None:
        """Nothing is sent of a participant until the broker has agreed that they are ours."""
        if not (record := self._directory.ours(participant)):
            return None
        return Batch(participant, record.node, record.term, [*map(encode, events)])

    async def _post(self) -> NoReturn:
        while True:
            await self._has_mail.wait()
            self._has_mail.clear()
            while self._outbox:
                batch = self._outbox.popleft()
                subject = f"{PREFIX}.events.{key_of(batch.participant)}"
                await self._bus.client.publish(subject, msgspec.msgpack.encode(batch))

    async def _store_latest(self) -> NoReturn:
        bucket = self._bus.bucket("latest")
        while True:
            await asyncio.sleep(STORE_S)
            for participant in list(self._service.lanes):
                latest = self._hub.latest.get(participant, {}).values()
                if latest and (batch := self._batch(participant, latest)):
                    await bucket.put(key_of(participant), msgspec.msgpack.encode(batch))

    async def _take_live(self, message: Msg) -> None:
        self._take(_batches.decode(message.data))

    async def _take_stored(self, _key: str, value: bytes, _revision: int) -> None:
        if value and (batch := _batches.decode(value)).node != self._bus.node:
            self._take(batch, is_current=batch.node in self._bus.nodes)

    def _take(self, batch: Batch, is_current: bool = True) -> None:
        participant = batch.participant
        if participant in self._service.lanes:
            return
        remote = self._remotes.setdefault(participant, _Remote(batch.term))
        if batch.term < remote.term:
            return
        if not batch.events:
            self.forget(participant)
            return
        seen = remote.seq if batch.term == remote.term else 0
        events = [event for event in self._decode(batch) if event.seq > seen]
        remote.term, remote.heard_at = batch.term, now()
        if events:
            remote.seq = events[-1].seq
            if is_current:
                self._hub.publish(participant, events)

    def _decode(self, batch: Batch) -> list[Event]:
        events: list[Event] = []
        for text in batch.events:
            try:
                events.append(self._decoder.decode(text))
            except msgspec.ValidationError as error:
                log.debug("an event from a newer node is not passed on: %s", error)
        return sorted(events, key=lambda event: event.seq)


_batches = msgspec.msgpack.Decoder(Batch)
