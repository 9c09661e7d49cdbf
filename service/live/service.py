"""The running service: its participants, and what is done with their events."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.events.base import Event
from insula.service.limits import MAX_PARTICIPANTS
from insula.service.live.feature import Feature, in_background
from insula.service.live.feed import Feed
from insula.service.live.hub import Hub
from insula.service.live.lane import Lane
from insula.service.live.restorer import Restorer
from insula.service.live.roster import Roster
from insula.service.live.rounds import Rounds
from insula.service.live.turnstile import Turnstile
from insula.service.logs import Public
from insula.service.names import check_participant
from insula.service.pipeline.participant import Participant
from insula.service.signals import Chunk
from insula.service.store import Store

log = logging.getLogger(__name__)

NewParticipant = Callable[[str], Participant]

WATCH_S = 0.5
# Participants are watched this many at a time, so that a large fleet never stalls the loop.
WATCHED_TOGETHER = 16
# The watch that ends a round serves for this long: the next is due in a second.
ROUND_WATCH_S = 1.2
# A participant with no stream is dropped from memory after this long. What was stored stays.
IDLE_S = 600.0
# The loop is busy when its timer runs this late.
BUSY_LAG_S = 0.2


class Service:
    """Holds the participants who are in memory, and passes on their events. Lives on the loop."""

    def __init__(self, new_participant: NewParticipant, store: Store) -> None:
        self.hub = Hub()
        self.lanes: dict[str, Lane] = {}
        self.roster = Roster(self.lane, self.lanes)
        self.turnstile, self.rounds = Turnstile(), Rounds()
        self._new_participant, self._store = new_participant, store
        self._features: list[Feature] = []
        self._hooks: defaultdict[str, list[Callable[..., None]]] = defaultdict(list)
        self._pool = ThreadPoolExecutor(64, thread_name_prefix="lane")
        self._restorer = Restorer()
        self._enrolling = asyncio.Lock()
        self._busy_until = 0.0

    def attach(self, *features: Feature) -> None:
        """Features are started and called in the order of attaching, and stopped in the reverse."""
        self._features += features
        for feature in features:
            if type(feature).restore is not Feature.restore:
                self._restorer.steps.append(feature.restore)
            # Only the hooks that it overrides are kept: some are called for every packet.
            for name, default in vars(Feature).items():
                if name.startswith("on_") and getattr(type(feature), name) is not default:
                    self._hooks[name].append(getattr(feature, name))

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            for feature in self._features:
                await stack.enter_async_context(feature.running())
            async with in_background(self._keep_watch()):
                yield
            await self._finish()

    def is_busy(self, at: float) -> bool:
        return at < self._busy_until

    async def knows(self, participant: str) -> bool:
        return participant in self.lanes or await self.is_stored(participant)

    async def is_stored(self, participant: str) -> bool:
        return await asyncio.to_thread(self._store.participant, participant) is not None

    async def restored(self, participant: str) -> Lane:
        """Return a lane once its participant has their rules and models. May raise OSError."""
        await self._restorer.wait_for(lane := self.lane(participant))
        return lane

    async def erase(self, participant: str) -> None:
        """Remove everything about a participant, from memory and from the store."""
        self.forget(participant)
        for feature in self._features:
            await feature.erase(participant)
        await asyncio.to_thread(self._store.delete_participant, participant)
        # A request that came meanwhile may have brought their rules or models back into memory.
        self.forget(participant)

    def tell(self, participant: str, event: Event) -> None:
        """Publish an event about a participant, unless they have left memory."""
        if lane := self.lanes.get(participant):
            lane.emit([event])

    # A node of a cluster adds to the next method, and asks the other nodes before the four after.

    def numbers(self) -> dict[str, tuple[str, float]]:
        """Return further metrics: each one's meaning and value, by name."""
        return {}

    async def mark(self, participant: str, label: str, t: float | None) -> None:
        self.lane(participant).mark(label, t)

    async def assign(self, feed: Feed, participant: str) -> None:
        self.roster.assign(feed, participant)

    async def was_deleted(self, participant: str) -> bool:
        """Whether another node knows an id to have been deleted. The store knows of our own."""
        return False

    async def enrol(self, participant: str, name: str) -> bool:
        """Store a new participant. Return False if the id is taken."""
        async with self._enrolling:
            if await asyncio.to_thread(self._store.participant, participant):
                return False
            await asyncio.to_thread(self._store.name_participant, participant, name)
        return True

    def lane(self, participant: str) -> Lane:
        """Return a participant's lane, bringing them into memory if need be."""
        if participant not in self.lanes:
            check_participant(participant)
            if len(self.lanes) >= MAX_PARTICIPANTS:
                self._make_room()
            person = self._new_participant(participant)
            self._call("on_join", person)
            self.lanes[participant] = Lane(person, self._pool, self._deliver)
            self._restorer.begin(person, self.lanes[participant])
        lane = self.lanes[participant]
        lane.used_at = now()
        return lane

    def forget(self, participant: str) -> None:
        """Drop all that is in memory about a participant. Their streams are left waiting."""
        self.roster.forget(participant)
        if lane := self.lanes.pop(participant, None):
            self._restorer.cancel(lane)
        self.hub.latest.pop(participant, None)
        self._call("on_leave", participant)

    async def _keep_watch(self) -> None:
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

    async def _finish(self) -> None:
        """Let work in hand finish, briefly, so that its events reach the recordings."""
        for lane in self.lanes.values():
            self._restorer.cancel(lane)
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
            elif at - lane.round_at > ROUND_WATCH_S:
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
            self._call("on_chunk", lane.id, chunk)
        if events:
            self.hub.publish(lane.id, events)
            self._call("on_events", lane.id, events)
            if chunk is not None:
                self._call("on_delay", now() - at)

    def _call(self, name: str, *arguments: object) -> None:
        for hook in self._hooks[name]:
            try:
                hook(*arguments)
            except Exception:
                log.exception("a feature failed: %s", Public(hook.__qualname__))
