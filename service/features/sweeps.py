"""Keeps what each participant's last resonance sweep found, which took them minutes to breathe."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager

import msgspec

from insula.service.events.base import Event
from insula.service.events.heart import Resonance
from insula.service.features.unsaved import Unsaved
from insula.service.live.feature import Feature
from insula.service.pipeline.participant import Participant
from insula.service.store import Store

SAVE_EVERY_S = 0.25


class Sweeps(Feature):
    def __init__(self, store: Store) -> None:
        self._store = store
        self._unsaved = Unsaved(self._write, SAVE_EVERY_S)

    def restore(self, person: Participant) -> Iterable[Event]:
        participant, pacing = person.context.participant, person.context.pacing
        found = self._unsaved.get(participant)
        if found is None and (stored := self._store.sweep(participant)):
            found = msgspec.json.decode(stored, type=Resonance)
        if pacing.found is None and pacing.mode != "sweep":
            pacing.found = found
        return ()

    def on_events(self, participant: str, events: list[Event]) -> None:
        for event in events:
            # One that was given up has no steps, and replaces nothing.
            if type(event) is Resonance and event.done and event.steps:
                self._unsaved.put(participant, event)

    async def erase(self, participant: str) -> None:
        await self._unsaved.erase(participant)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with self._unsaved.running():
            yield

    async def _write(self, participant: str, found: Resonance) -> None:
        text = msgspec.json.encode(found).decode()
        await asyncio.to_thread(self._store.keep_sweep, participant, text)
