"""The service as one node of several."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from fastapi import HTTPException

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.cluster.bus import FAILURES, TIMEOUT_S, UNREACHABLE, Bus, end
from insula.service.cluster.directory import Directory
from insula.service.cluster.members import Members
from insula.service.cluster.messages import Claim, Mark, Question
from insula.service.cluster.ownership import Ownership
from insula.service.cluster.relay import Relay
from insula.service.cluster.tokens import SharedTokens
from insula.service.cluster.tunnel import Switchboard
from insula.service.features.recorder import Recorder
from insula.service.live.feed import Feed
from insula.service.live.lane import Lane
from insula.service.live.service import NewParticipant, Service
from insula.service.names import UNNAMED, check_participant
from insula.service.store import Store
from insula.service.web.access.tokens import Keyring


class Node(Service):
    switchboard: Switchboard

    def __init__(
        self,
        url: str,
        new_participant: NewParticipant,
        store: Store,
        recorder: Recorder,
        keyring: Keyring,
    ) -> None:
        """Raise InputError if the broker cannot be used."""
        self.bus = Bus(url)
        asyncio.run(self.bus.check())
        super().__init__(new_participant, store)
        self._directory = Directory(self.bus, store, recorder)
        self.members = Members(self.bus, store.folder)
        self._tokens = SharedTokens(self.bus, store, keyring)
        self._relay = Relay(self, self.bus, self._directory)
        self.ownership = Ownership(self, self.bus, self._directory, self._relay, store, recorder)
        self.roster = self.ownership.roster
        self.attach(self.ownership, self._relay)

    def numbers(self) -> dict[str, tuple[str, float]]:
        return {
            "bus_up": ("Whether this node is on the bus.", self.bus.is_up),
            "bus_nodes": ("Nodes that had a lease when last asked.", len(self.bus.nodes)),
            "bus_clock_error_seconds": ("The broker's clock less ours.", self.bus.clock.error_s),
            "bus_events_dropped_total": ("Events not sent to other nodes.", self._relay.n_dropped),
        }

    def node_of(self, participant: str) -> int:
        """Return the node that was last known to have a participant, or 0."""
        if participant in self.lanes:
            return self.bus.node
        record = self._directory.last_known(participant)
        return record.node if record else 0

    def lane(self, participant: str) -> Lane:
        is_elsewhere = self.bus.is_up and self._relay.is_remote(participant)
        if is_elsewhere and self.node_of(participant) not in (0, self.bus.node):
            raise InputError(f"participant {participant!r} has moved to another node: try again")
        return super().lane(participant)

    async def expect_device(self, participant: str | None) -> None:
        """Ask for a device's participant before its socket opens, so that no sample is lost."""
        with suppress(InputError):
            if (participant := check_participant(participant or UNNAMED)) not in self.lanes:
                await self.ownership.claim(Claim(participant, self.bus.node))

    async def mark(self, participant: str, label: str, t: float | None) -> None:
        mark = Mark(participant, label, now() if t is None else t)
        try:
            home = await self.ownership.home_of(participant, is_command=True)
            refusal = await self.bus.ask(home, mark)
        except FAILURES:
            refusal = UNREACHABLE
        if refusal:
            raise InputError(f"the marker was not taken: {refusal}")

    async def assign(self, feed: Feed, participant: str) -> None:
        if check_participant(participant) not in self.lanes:
            claim = Claim(participant, self.bus.node, is_assigned=True)
            if await self.ownership.claim(claim) != "yours":
                raise HTTPException(503, UNREACHABLE)
        if feed.key not in self.roster.feeds:
            raise HTTPException(404, f"stream {feed.key} has closed")
        await super().assign(feed, participant)

    async def was_deleted(self, participant: str) -> bool:
        try:
            return await self._directory.was_erased(participant)
        except FAILURES as error:
            raise HTTPException(503, UNREACHABLE) from error

    async def enrol(self, participant: str, name: str) -> bool:
        """Without the broker this is refused: two nodes might give two people one id."""
        try:
            return await self.ownership.reserve(participant) and await super().enrol(
                participant, name
            )
        except FAILURES as error:
            raise HTTPException(503, UNREACHABLE) from error
        finally:
            self.ownership.note_change(participant)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        jobs = (
            self.bus.run(self._begin, self._answer),
            self.ownership.keep_settled(),
            self._relay.watch(),
        )
        tasks = [asyncio.create_task(job) for job in jobs]
        with suppress(TimeoutError):
            async with asyncio.timeout(5 * TIMEOUT_S):
                while not self.bus.is_up:
                    await asyncio.sleep(0.01)
        async with super().running():
            yield
        await end(tasks)

    async def _begin(self) -> None:
        for part in (self.members, self._tokens, self._directory, self._relay, self.ownership):
            await part.begin()

    async def _answer(self, question: Question) -> object:
        if isinstance(question, Claim):
            return await self.ownership.answer(question)
        if not isinstance(question, Mark):
            return await self.switchboard.answer(question)
        try:
            await super().mark(question.participant, question.label, question.t)
        except InputError as error:
            return str(error)
        return ""
