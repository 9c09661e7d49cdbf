"""Keeps each participant on one node. The broker decides: a record changes by compare-and-set."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import NoReturn
from weakref import WeakValueDictionary

import msgspec

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.cluster.bus import FAILURES, LEASE_S, TIMEOUT_S, Bus
from insula.service.cluster.directory import Directory
from insula.service.cluster.messages import Claim, Record, Verdict
from insula.service.cluster.relay import Relay
from insula.service.cluster.roster import SharedRoster
from insula.service.features.recorder import Recorder
from insula.service.live.feature import Feature
from insula.service.live.service import Service
from insula.service.pipeline.participant import Participant
from insula.service.store import Store

RETRY_S = 0.25
# With the broker down, a device whose participant was on another node waits this long. Longer
# rides out a restart without two nodes serving one id; shorter resumes a device sooner.
ALONE_S = 5.0
# On a move `seq` skips this many, to pass any that only the old node's subscribers saw.
SEQ_LEAP = 1000
MAX_SETTLING = 64


class Ownership(Feature):
    def __init__(
        self,
        service: Service,
        bus: Bus,
        directory: Directory,
        relay: Relay,
        store: Store,
        recorder: Recorder,
    ) -> None:
        self._store, self._recorder = store, recorder
        self._service, self._bus, self._directory, self._relay = service, bus, directory, relay
        self._has_work = asyncio.Event()
        self.roster = SharedRoster(service, bus.node, self._has_work.set)
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._changed: set[str] = set()

    async def begin(self) -> None:
        for person in await asyncio.to_thread(self._store.participants):
            if self._directory.ours(person.id) or not self._directory.last_known(person.id):
                self._changed.add(person.id)

    def note_change(self, participant: str) -> None:
        """Have the participant's record brought up to date, or removed if nothing is left."""
        if self._bus.is_up or self._directory.last_known(participant):
            self._changed.add(participant)
            self._has_work.set()

    async def home_of(self, participant: str, is_command: bool) -> int:
        """Return the node that answers for a participant. One who has none becomes ours."""
        if participant in self._service.lanes:
            return self._bus.node
        if not self._bus.is_up:
            record = self._directory.last_known(participant)
            return record.node if record and record.node in self._bus.nodes else self._bus.node
        async with self._lock(participant):
            record, revision = await self._directory.read(participant)
            if record and record.node in await self._bus.living():
                return record.node
            if record or is_command:
                await self._take(participant, record, revision)
        return self._bus.node

    async def reserve(self, participant: str) -> bool:
        """Take an id, unless another node has it."""
        async with self._lock(participant):
            record, revision = await self._directory.read(participant)
            if record is None:
                await self._take(participant, None, revision)
            return record is None or record.node == self._bus.node

    @asynccontextmanager
    async def erasing(self, participant: str) -> AsyncIterator[None]:
        """Keep a participant's record still while they are deleted here, then remove it."""
        async with self._lock(participant):
            with suppress(*FAILURES):
                await self._directory.read(participant)
            yield
            with suppress(*FAILURES):
                await self._rewrite(participant)

    async def claim(self, claim: Claim) -> Verdict:
        """Ask for a participant, and wait out the lease of a node that does not answer."""
        deadline = now() + max(LEASE_S, ALONE_S) + TIMEOUT_S
        while (verdict := await self._claim(claim)) == "undecided" and now() < deadline:
            await asyncio.sleep(RETRY_S)
        return verdict

    async def answer(self, claim: Claim) -> Verdict:
        participant = claim.participant
        # To wait here could be to wait for the node that is asking.
        if not self._bus.is_up or self._lock(participant).locked():
            return "undecided"
        async with self._lock(participant):
            record, revision = await self._directory.read(participant)
            if record is None or record.node != self._bus.node:
                return "undecided"
            record = await self._directory.describe(record)
            verdict = self.roster.judge(claim)
            if verdict == "yours":
                handed = self._next_term(participant, record, claim.node)
                await self._let_go(participant)
                await self._directory.write(handed, revision)
            elif verdict == "another device":
                self._service.lane(participant).emit([offer.notice for offer in claim.offers])
            return verdict

    async def keep_settled(self) -> NoReturn:
        """Ask for those whose streams are parked, or whom we serve without the broker's word."""
        settling: dict[str, asyncio.Task[None]] = {}
        room = asyncio.Semaphore(MAX_SETTLING)

        async def settle(participant: str) -> None:
            try:
                async with room:
                    await self._settle(participant)
            finally:
                del settling[participant]

        async with asyncio.TaskGroup() as tasks:
            while True:
                self._has_work.clear()
                for participant in self._unsettled() - settling.keys():
                    settling[participant] = tasks.create_task(settle(participant))
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._has_work.wait(), RETRY_S)

    def _unsettled(self) -> set[str]:
        if not self._bus.is_up:
            return self.roster.wanted()
        unconfirmed = {id_ for id_ in self._service.lanes if not self._directory.ours(id_)}
        return self.roster.wanted() | unconfirmed | self._changed

    async def _settle(self, participant: str) -> None:
        is_here = participant in self._service.lanes
        with suppress(*FAILURES, InputError, OSError):
            if participant in self.roster.wanted() or (
                is_here and not self._directory.ours(participant)
            ):
                verdict = await self._claim(self.roster.claim_for(participant))
                if is_here and verdict in ("not yet", "another device"):
                    await self._let_go(participant)
                if verdict == "another device":
                    self.roster.keep_waiting(participant)
            if participant in self._changed and self._bus.is_up:
                await self._save(participant)

    async def _claim(self, claim: Claim) -> Verdict:
        participant = claim.participant
        async with self._lock(participant):
            try:
                verdict = await self._negotiate(claim)
            except FAILURES:
                return "undecided"
            if verdict == "yours":
                self._service.lane(participant)
                self.roster.admit(participant)
            return verdict

    async def _negotiate(self, claim: Claim) -> Verdict:
        participant = claim.participant
        if not self._bus.is_up:
            is_free = not self._relay.is_remote(participant) or self._bus.unchanged_for_s > ALONE_S
            return "yours" if is_free else "undecided"
        record, revision = await self._directory.read(participant)
        if record and record.node != self._bus.node and record.node in await self._bus.living():
            verdict: Verdict = await self._bus.ask(record.node, claim)
            if verdict != "yours":
                return verdict
            record, revision = await self._directory.read(participant)
            if record is None or record.node != self._bus.node:
                return "undecided"
            await self._carry_on(record)
        elif record is None or record.node != self._bus.node:
            await self._take(participant, record, revision)
        return "yours"

    async def _take(self, participant: str, former: Record | None, revision: int) -> None:
        """Take a participant who has no node, or whose node is dead."""
        is_elsewhere = former is None and self._relay.is_remote(participant)
        if is_elsewhere and self._bus.unchanged_for_s < LEASE_S:
            raise TimeoutError("the broker has lost its store, and their node may yet come back")
        record = self._next_term(participant, former, self._bus.node)
        await self._directory.write(await self._directory.describe(record), revision)
        if former and self._relay.is_remote(participant):
            await self._carry_on(record)

    def _next_term(self, participant: str, former: Record | None, node: int) -> Record:
        former = former or Record(participant, node, term=now())
        seq = max(former.seq, self._relay.last_seq(participant))
        return msgspec.structs.replace(former, node=node, term=max(now(), former.term + 1), seq=seq)

    async def _carry_on(self, record: Record) -> None:
        """Go on with the numbering and the recording that another node began."""
        await self._service.lane(record.participant).call(lambda live: _leap(live, record.seq))
        if record.is_recording and not self._recorder.records_all:
            await self._recorder.start(record.participant)
            self.note_change(record.participant)

    async def _let_go(self, participant: str) -> None:
        if participant in self._service.lanes:
            with self.roster.parking(participant):
                self._service.forget(participant)
        await self._recorder.stop(participant)

    async def _save(self, participant: str) -> None:
        async with self._lock(participant):
            self._changed.discard(participant)
            try:
                await self._rewrite(participant)
            except FAILURES:
                self._changed.add(participant)

    async def _rewrite(self, participant: str) -> None:
        record, revision = await self._directory.read(participant)
        is_ours = record is not None and record.node == self._bus.node
        if record and not is_ours and record.node in await self._bus.living():
            return
        if not await self._service.knows(participant):
            if record:
                await self._directory.erase(participant, revision)
        elif not (record and is_ours):
            await self._take(participant, record, revision)
        elif (described := await self._directory.describe(record)) != record:
            await self._directory.write(described, revision)

    def on_join(self, person: Participant) -> None:
        participant = person.context.participant
        record = self._directory.last_known(participant)
        _leap(person, max(self._relay.last_seq(participant), record.seq if record else 0))
        self._relay.forget(participant)
        self._has_work.set()

    def on_leave(self, participant: str) -> None:
        # Another node's participant is being deleted, and must not be written back meanwhile.
        if self._directory.ours(participant):
            self._relay.on_events(participant, [])
            self.note_change(participant)

    def _lock(self, participant: str) -> asyncio.Lock:
        return self._locks.setdefault(participant, asyncio.Lock())


def _leap(person: Participant, last_seq: int) -> None:
    if last_seq:
        person.chain.seq = max(person.chain.seq, last_seq + SEQ_LEAP)
