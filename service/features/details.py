"""Keeps each participant's details, and their own choice of HRV bands in force."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress

import msgspec

from insula.dsp.errors import InputError
from insula.service.config.hrv import HrvConfig
from insula.service.events.base import Event
from insula.service.live.feature import Feature
from insula.service.live.lane import Lane
from insula.service.pipeline.participant import Participant
from insula.service.store import Store
from insula.service.store.details import Details, read_details, write_details


class DetailsKeeper(Feature):
    def __init__(self, store: Store, usual: HrvConfig) -> None:
        self._store, self._usual = store, usual
        self._changing = asyncio.Lock()

    def restore(self, person: Participant) -> Iterable[Event]:
        # A damaged file is reported where it is shown. The usual bands are safe meanwhile.
        with suppress(InputError):
            self._apply(person, read_details(self._store, person.context.participant))
        return ()

    async def replace(self, participant: str, lane: Lane | None, details: Details) -> None:
        async with self._changing:
            await asyncio.to_thread(write_details, self._store, participant, details)
            if lane:
                await lane.call(lambda person: self._apply(person, details))

    def _apply(self, person: Participant, details: Details) -> None:
        hrv = HrvConfig(bands=details.hrv_bands) if details.hrv_bands else self._usual
        person.context.config = msgspec.structs.replace(person.context.config, hrv=hrv)
