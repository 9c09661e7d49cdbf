"""Every participant's record. Their node writes it, and the others copy their name and rules."""

import asyncio

import msgspec
from nats.js.errors import KeyNotFoundError
from nats.js.kv import KeyValue

from insula.service.cluster.bus import Bus
from insula.service.cluster.messages import Record, key_of
from insula.service.features.recorder import Recorder
from insula.service.store import Store


class Directory:
    """`write` and `erase` fail if another node has changed the record since it was last read."""

    def __init__(self, bus: Bus, store: Store, recorder: Recorder) -> None:
        self._bus, self._store, self._recorder = bus, store, recorder
        self._known: dict[str, tuple[Record, int]] = {}
        self._copying = asyncio.Lock()

    async def begin(self) -> None:
        # Revisions start again on a broker that has lost its store.
        former, self._known = self._known, {}

        async def take(key: str, value: bytes, revision: int) -> None:
            await self._take(key, value, revision, former.pop(key, (None, 0))[0])

        try:
            await self._bus.load("people", take, follow=True)
        except BaseException:
            self._known = former | self._known
            raise

    def last_known(self, participant: str) -> Record | None:
        return self._known.get(key_of(participant), (None, 0))[0]

    def ours(self, participant: str) -> Record | None:
        record = self.last_known(participant)
        return record if record and record.node == self._bus.node else None

    async def read(self, participant: str) -> tuple[Record | None, int]:
        """Return the record as it is now, and its revision, once any copying is done."""
        key = key_of(participant)
        if not (entry := await self._entry(key)):
            async with self._copying:
                self._known.pop(key, None)
            return None, 0
        await self._take(key, entry.value or b"", entry.revision or 0)
        return _decoder.decode(entry.value or b""), entry.revision or 0

    async def was_erased(self, participant: str) -> bool:
        """The broker keeps a mark where a record was, under a key that does not give the id."""
        try:
            await self._bus.bucket("people").get(key_of(participant))
        except KeyNotFoundError as absence:
            return absence.op is not None
        return False

    async def describe(self, record: Record) -> Record:
        """Bring a record up to date with what this node holds."""
        participant = record.participant
        stored = await asyncio.to_thread(self._store.participant, participant)
        return msgspec.structs.replace(
            record,
            name=stored.name if stored else None,
            rules=tuple(await asyncio.to_thread(self._store.rules, participant)),
            is_recording=self._recorder.under_way(participant) is not None,
        )

    async def write(self, record: Record, revision: int) -> None:
        key, value = key_of(record.participant), msgspec.msgpack.encode(record)
        bucket = self._bus.bucket("people")
        writing = bucket.update(key, value, revision) if revision else bucket.create(key, value)
        await self._take(key, value, await writing, record)

    async def erase(self, participant: str, revision: int) -> None:
        await self._bus.bucket("people").delete(key_of(participant), revision)
        await self._bus.bucket("latest").delete(key_of(participant))
        self._known.pop(key_of(participant), None)

    async def _take(self, key: str, value: bytes, revision: int, had: Record | None = None) -> None:
        async with self._copying:
            known, known_revision = self._known.get(key, (None, 0))
            if revision <= known_revision:
                return
            if not value:
                self._known.pop(key, None)
                return
            record = _decoder.decode(value)
            # What we wrote ourselves is no newer than our own store, unless it was handed to us.
            is_echo = known is not None and known.node == record.node == self._bus.node
            if record.name is not None and record not in (known, had) and not is_echo:
                # News that comes late must not bring back someone who has since been deleted.
                if not await self._entry(key):
                    return
                await asyncio.to_thread(self._copy, record, record.name)
            self._known[key] = record, revision

    async def _entry(self, key: str) -> KeyValue.Entry | None:
        try:
            return await self._bus.bucket("people").get(key)
        except KeyNotFoundError:
            return None

    def _copy(self, record: Record, name: str) -> None:
        stored = self._store.participant(record.participant)
        if not stored or stored.name != name:
            self._store.name_participant(record.participant, name)
        if tuple(self._store.rules(record.participant)) != record.rules:
            self._store.set_rules(record.participant, record.rules)


_decoder = msgspec.msgpack.Decoder(Record)
