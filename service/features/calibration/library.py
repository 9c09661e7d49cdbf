"""Which models run for a participant: their own, and the service's that those do not replace."""

import asyncio
import itertools
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from insula.dsp.errors import InputError
from insula.models.card import Card
from insula.models.runtime import Model
from insula.service.clock import now
from insula.service.events.base import Event
from insula.service.events.core import StreamStatus
from insula.service.events.decoding import state_field
from insula.service.features.calibration.takes import ORIGIN_FILE, Origin
from insula.service.live.feature import Feature
from insula.service.live.service import Service
from insula.service.pipeline.decoding.predictions import standing
from insula.service.pipeline.participant import Participant
from insula.service.store import Store
from insula.service.store.rows import ModelRow
from insula.service.store.sidecar import read_sidecar

RETRY_S = 1.0


@dataclass(frozen=True)
class Entry:
    name: str
    folder: Path
    active: bool
    personal: bool
    card: Card | None
    problem: str = ""
    """Why it cannot run."""
    created_at: str = ""
    origin: Origin = field(default_factory=Origin)


class Library(Feature):
    """Lives on the event loop. A participant runs one model for each set of classes."""

    def __init__(self, service: Service, store: Store, shared: Sequence[Model]) -> None:
        self._service, self._store, self._shared = service, store, shared
        self._switching = asyncio.Lock()

    def restore(self, person: Participant) -> Iterable[Event]:
        """Load a participant's models, and report any that is damaged."""
        rows = [row for row in self._store.models(person.context.participant) if row.active]
        own, notices = [], []
        for row in rows:
            try:
                own.append(_load_politely(row))
            except (InputError, OSError) as error:
                message = f"the model {row.name} cannot run: {_without_folder(str(error), row)}"
                notices.append(StreamStatus(t=now(), kind="", status="error", message=message))
        if own:
            person.context.models = self._with_shared(own)
        return notices

    async def entries(self, participant: str) -> list[Entry]:
        running = {model.folder for model in await self._running(participant)}
        rows = await asyncio.to_thread(self._store.models, participant)
        own = await asyncio.to_thread(lambda: [_entry(row, row.folder in running) for row in rows])
        return own + [
            Entry(model.name, model.folder, model.folder in running, False, model.card)
            for model in self._shared
        ]

    async def add(self, participant: str, recipe: str, folder: Path) -> str:
        """Keep a trained model, and return the name that it was given.

        It is switched in, unless it failed its test and would displace one that works.
        A model is too dear to lose, so this waits for a database that is locked or full.
        """
        while True:
            with suppress(OSError):
                name = await asyncio.to_thread(self._enter, participant, recipe, folder)
                card = await asyncio.to_thread(Card.read, folder)
                if card.validated or not await self._has_working(participant, card):
                    await self.activate(participant, name, folder)
                return name
            await asyncio.sleep(RETRY_S)

    async def _has_working(self, participant: str, card: Card) -> bool:
        """Whether a model that can be trusted does the job that this card's would."""

        def look(person: Participant) -> bool:
            return any(
                _job(model.card) == _job(card)
                and (card.simulated or not model.card.simulated)
                and not standing(person.context, model)
                for model in person.context.models
            )

        return await (await self._service.restored(participant)).call(look)

    def _enter(self, participant: str, recipe: str, folder: Path) -> str:
        names = {row.folder: row.name for row in self._store.models(participant)}
        if folder in names:
            return names[folder]
        taken = {*names.values(), *(model.name for model in self._shared)}
        name = next(name for n in itertools.count(1) if (name := f"{recipe}-{n}") not in taken)
        self._store.add_model(participant, name, folder, active=False)
        return name

    async def activate(self, participant: str, name: str, folder: Path) -> None:
        async with self._switching:
            model = await asyncio.to_thread(Model.load, folder, name)
            own = await self._own(participant)
            rivals = [other for other in own if _rivals(other, model)]
            for rival in rivals:
                await self._save(participant, rival.name, active=False)
            await self._save(participant, name, active=True)
            await self._run(participant, [*(other for other in own if other not in rivals), model])

    async def deactivate(self, participant: str, name: str) -> None:
        async with self._switching:
            own = await self._own(participant)
            await self._save(participant, name, active=False)
            await self._run(participant, [model for model in own if model.name != name])

    async def remove(self, participant: str, name: str) -> None:
        await self.deactivate(participant, name)
        await asyncio.to_thread(self._store.delete_model, participant, name)

    async def _save(self, participant: str, name: str, active: bool) -> None:
        await asyncio.to_thread(self._store.set_model_active, participant, name, active)

    async def _running(self, participant: str) -> list[Model]:
        lane = await self._service.restored(participant)
        return await lane.call(lambda person: person.context.models)

    async def _own(self, participant: str) -> list[Model]:
        return [model for model in await self._running(participant) if model not in self._shared]

    async def _run(self, participant: str, own: Sequence[Model]) -> None:
        def switch(person: Participant) -> None:
            person.context.models = self._with_shared(own)

        await self._service.lane(participant).call(switch)

    def _with_shared(self, own: Sequence[Model]) -> list[Model]:
        return [*own, *(model for model in self._shared if not any(_rivals(model, o) for o in own))]


def _load_politely(row: ModelRow) -> Model:
    """Loading holds the GIL, so in a crowd of newcomers the loop needs time between loads."""
    began_s = time.thread_time()
    model = Model.load(row.folder, row.name)
    time.sleep(time.thread_time() - began_s)
    return model


def _rivals(one: Model, other: Model) -> bool:
    """Two models of the same classes would contend for the same field of `state`."""
    return set(one.card.classes) == set(other.card.classes)


def _job(card: Card) -> str | set[str]:
    return state_field(card.classes) or set(card.classes)


def _entry(row: ModelRow, is_running: bool) -> Entry:
    card, problem, origin = None, "", Origin()
    try:
        if row.active and not is_running:
            Model.load(row.folder)
        card = Card.read(row.folder)
    except (InputError, OSError) as error:
        problem = _without_folder(str(error), row)
    with suppress(InputError, OSError):
        origin = read_sidecar(row.folder / ORIGIN_FILE, Origin)
    return Entry(row.name, row.folder, is_running, True, card, problem, row.created_at, origin)


def _without_folder(message: str, row: ModelRow) -> str:
    return message.replace(str(row.folder), row.name)
