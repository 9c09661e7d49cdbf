"""The running service: its participants, and what is done with their events."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.config import Config
from insula.service.events.base import Event
from insula.service.limits import MAX_PARTICIPANTS
from insula.service.live.hub import Hub
from insula.service.live.lane import Lane
from insula.service.live.roster import Feed, Roster
from insula.service.logs import Public
from insula.service.names import check_participant
from insula.service.origins import is_loopback
from insula.service.pipeline.participant import Participant
from insula.service.pipeline.stages import STAGES
from insula.service.signals import Chunk
from insula.service.store import Store

if TYPE_CHECKING:
    from fastapi import FastAPI

    from insula.models.runtime import Model

log = logging.getLogger(__name__)

_Kept = TypeVar("_Kept")

WATCH_S = 0.5
# Participants are watched this many at a time, so that a large fleet never stalls the loop.
WATCHED_TOGETHER = 16
# A participant with no stream is dropped from memory after this long. What was stored stays.
IDLE_S = 600.0
# The loop is busy when its timer runs this late.
BUSY_LAG_S = 0.2


@dataclass(frozen=True)
class Settings:
    """What `insula serve` was started with."""

    data: Path
    config: Config = field(default_factory=Config)
    config_path: Path | None = None
    models: Sequence["Model"] = ()
    record: bool = False
    host: str = "127.0.0.1"
    allowed_origins: Sequence[str] = ()
    require_tokens: bool = False
    bus: str | None = field(default=None, repr=False)

    @property
    def needs_tokens(self) -> bool:
        return self.require_tokens or not is_loopback(self.host)


class Service:
    """Lives on the event loop. A feature attaches itself by adding to the lists of hooks."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings.data)
        self.hub = Hub()
        self.lanes: dict[str, Lane] = {}
        self.roster = Roster(self.lane)
        self.on_join: list[Callable[[Participant], None]] = []
        """Called with a participant that has just come into memory, before its first sample."""
        self.on_leave: list[Callable[[str], None]] = []
        """Called with the id of a participant that has gone idle or is being deleted."""
        self.on_chunk: list[Callable[[str, Chunk], None]] = []
        """Called with each chunk just as the pipeline was fed it, before the events it caused."""
        self.on_events: list[Callable[[str, list[Event]], None]] = []
        self.on_delay: list[Callable[[float], None]] = []
        """Called with the seconds from a chunk's arrival to the publishing of its events."""
        self._pool = ThreadPoolExecutor(64, thread_name_prefix="lane")
        self._busy_until = 0.0
        self._kept: dict[object, Any] = {}

    def kept(self, factory: Callable[["Service"], _Kept]) -> _Kept:
        """Return the service's one object from `factory`, made on first use."""
        if factory not in self._kept:
            self._kept[factory] = factory(self)
        value: _Kept = self._kept[factory]
        return value

    def is_busy(self, at: float) -> bool:
        return at < self._busy_until

    def knows(self, participant: str) -> bool:
        return participant in self.lanes or self.store.participant(participant) is not None

    # A node of a cluster adds to the next two, and asks the other nodes before the next three.

    def extend(self, app: "FastAPI") -> None:
        """Add to an application, before its gate and its routes."""

    def numbers(self) -> dict[str, tuple[str, float]]:
        """Return further metrics: each one's meaning and value, by name."""
        return {}

    async def mark(self, participant: str, label: str, t: float | None) -> None:
        self.lane(participant).mark(label, t)

    async def assign(self, feed: Feed, participant: str) -> None:
        self.roster.assign(feed, participant)

    async def enrol(self, participant: str, name: str) -> bool:
        """Store a new participant. Return False if the id is taken."""
        if await asyncio.to_thread(self.store.participant, participant):
            return False
        await asyncio.to_thread(self.store.name_participant, participant, name)
        return True

    def lane(self, participant: str) -> Lane:
        """Return a participant's lane, bringing them into memory if need be."""
        if participant not in self.lanes:
            check_participant(participant)
            if len(self.lanes) >= MAX_PARTICIPANTS:
                self._make_room()
            person = Participant(participant, self.settings.config, STAGES, self.settings.models)
            _call_all(self.on_join, person)
            self.lanes[participant] = Lane(person, self._pool, self._deliver)
        lane = self.lanes[participant]
        lane.used_at = now()
        return lane

    def forget(self, participant: str) -> None:
        """Drop all that is in memory about a participant. Their streams are left waiting."""
        self.roster.release(participant)
        self.lanes.pop(participant, None)
        self.hub.latest.pop(participant, None)
        _call_all(self.on_leave, participant)

    async def watch(self) -> None:
        """Notice silent streams and idle participants, until cancelled."""
        due = now()
        while True:
            everyone = list(self.lanes)
            starts = range(0, len(everyone) or 1, WATCHED_TOGETHER)
            for start in starts:
                due += WATCH_S / len(starts)
                await asyncio.sleep(max(due - now(), 0))
                if (at := now()) - due > BUSY_LAG_S:
                    self._busy_until, due = at + 2, at
                for participant in everyone[start : start + WATCHED_TOGETHER]:
                    self._watch(participant, at)
            self.roster.watch()

    async def stop(self) -> None:
        """Let work in hand finish, briefly, so that its events reach the recordings."""
        drained = [
            asyncio.create_task(lane.drain()) for lane in self.lanes.values() if lane.backlog
        ]
        if drained:
            await asyncio.wait(drained, timeout=0.3)
        for lane in self.lanes.values():
            lane.hand_over()

    def _watch(self, participant: str, at: float) -> None:
        if lane := self.lanes.get(participant):
            if at - lane.used_at > IDLE_S and not self.roster.of(participant):
                self.forget(participant)
            else:
                lane.watch(at)

    def _make_room(self) -> None:
        idle = [lane for lane in self.lanes.values() if not self.roster.of(lane.id)]
        if not idle:
            raise InputError(f"the service has its limit of {MAX_PARTICIPANTS} participants")
        self.forget(min(idle, key=lambda lane: lane.used_at).id)

    def _deliver(self, lane: Lane, chunk: Chunk | None, events: list[Event], at: float) -> None:
        if self.lanes.get(lane.id) is not lane:
            return
        if chunk is not None:
            _call_all(self.on_chunk, lane.id, chunk)
        if events:
            self.hub.publish(lane.id, events)
            _call_all(self.on_events, lane.id, events)
            if chunk is not None:
                _call_all(self.on_delay, now() - at)


def _call_all(hooks: Sequence[Callable[..., None]], *arguments: object) -> None:
    for hook in hooks:
        try:
            hook(*arguments)
        except Exception:
            log.exception("a hook failed: %s", Public(getattr(hook, "__qualname__", "")))
