"""Keeps what each participant's last resonance sweep found, which took them minutes to breathe."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress

import msgspec

from insula.service.events.base import Event
from insula.service.events.heart import Resonance
from insula.service.live.feature import Feature, in_background
from insula.service.pipeline.participant import Participant
from insula.service.store import Store

SAVE_EVERY_S = 0.25


class Sweeps(Feature):
    def __init__(self, store: Store) -> None:
        self._store = store
        self._unsaved: dict[str, Resonance] = {}
        self._saving = asyncio.Lock()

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
            if isinstance(event, Resonance) and event.done and event.steps:
                self._unsaved[participant] = event

    async def erase(self, participant: str) -> None:
        async with self._saving:
            self._unsaved.pop(participant, None)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with in_background(self._keep_saving()):
            yield
        await self._save()

    async def _keep_saving(self) -> None:
        while True:
            await asyncio.sleep(SAVE_EVERY_S)
            await self._save()

    async def _save(self) -> None:
        """What the database refuses stays for the next time."""
        async with self._saving:
            with suppress(OSError):
                for participant, found in list(self._unsaved.items()):
                    text = msgspec.json.encode(found).decode()
                    await asyncio.to_thread(self._store.keep_sweep, participant, text)
                    if self._unsaved[participant] is found:
                        del self._unsaved[participant]
