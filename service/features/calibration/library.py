"""Which models run for a participant: their own, and the service's that those do not replace."""

import asyncio
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from insula.dsp.errors import InputError
from insula.models.card import Card
from insula.models.runtime import Model
from insula.service.clock import now
from insula.service.events.core import StreamStatus
from insula.service.live.feature import Feature
from insula.service.live.service import Service
from insula.service.pipeline.participant import Participant
from insula.service.store import Store
from insula.service.store.rows import ModelRow


@dataclass(frozen=True)
class Entry:
    name: str
    folder: Path
    active: bool
    personal: bool
    card: Card | None
    problem: str = ""
    """Why it cannot run."""


class Library(Feature):
    """Lives on the event loop. A participant runs one model for each set of classes."""

    def __init__(self, service: Service, store: Store, shared: Sequence[Model]) -> None:
        self._service, self._store, self._shared = service, store, shared
        self._switching = asyncio.Lock()

    def on_join(self, person: Participant) -> None:
        """Load a participant's models before their first sample, and report any that is damaged."""
        participant = person.context.participant
        own = []
        for row in self._store.models(participant):
            try:
                own += [Model.load(row.folder, row.name)] if row.active else []
            except (InputError, OSError) as error:
                asyncio.get_running_loop().call_soon(self._tell, row, str(error))
        if own:
            person.context.models = self._with_shared(own)

    async def entries(self, participant: str) -> list[Entry]:
        running = {model.folder for model in await self._running(participant)}
        rows = await asyncio.to_thread(self._store.models, participant)
        own = await asyncio.to_thread(lambda: [_entry(row, row.folder in running) for row in rows])
        return own + [
            Entry(model.name, model.folder, model.folder in running, False, model.card)
            for model in self._shared
        ]

    async def add(self, participant: str, recipe: str, folder: Path) -> str:
        """Keep a trained model, switch it in, and return the name that it was given."""
        taken = {entry.name for entry in await self.entries(participant)}
        name = next(name for n in itertools.count(1) if (name := f"{recipe}-{n}") not in taken)
        await asyncio.to_thread(self._store.add_model, participant, name, folder, active=False)
        await self.activate(participant, name, folder)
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
            await self._save(participant, name, active=False)
            own = await self._own(participant)
            await self._run(participant, [model for model in own if model.name != name])

    async def remove(self, participant: str, name: str) -> None:
        await self.deactivate(participant, name)
        await asyncio.to_thread(self._store.delete_model, participant, name)

    async def _save(self, participant: str, name: str, active: bool) -> None:
        await asyncio.to_thread(self._store.set_model_active, participant, name, active)

    async def _running(self, participant: str) -> list[Model]:
        return await self._service.lane(participant).call(lambda person: person.context.models)

    async def _own(self, participant: str) -> list[Model]:
        return [model for model in await self._running(participant) if model not in self._shared]

    async def _run(self, participant: str, own: Sequence[Model]) -> None:
        def switch(person: Participant) -> None:
            person.context.models = self._with_shared(own)

        await self._service.lane(participant).call(switch)

    def _with_shared(self, own: Sequence[Model]) -> list[Model]:
        return [*own, *(model for model in self._shared if not any(_rivals(model, o) for o in own))]

    def _tell(self, row: ModelRow, problem: str) -> None:
        message = f"the model {row.name} cannot run: {_without_folder(problem, row)}"
        notice = StreamStatus(t=now(), kind="", status="error", message=message)
        self._service.tell(row.participant, notice)


def _rivals(one: Model, other: Model) -> bool:
    """Two models of the same classes would contend for the same field of `state`."""
    return set(one.card.classes) == set(other.card.classes)


def _entry(row: ModelRow, is_running: bool) -> Entry:
    try:
        if row.active and not is_running:
            Model.load(row.folder)
        return Entry(row.name, row.folder, is_running, True, Card.read(row.folder))
    except (InputError, OSError) as error:
        return Entry(row.name, row.folder, is_running, True, None, _without_folder(str(error), row))


def _without_folder(message: str, row: ModelRow) -> str:
    return message.replace(str(row.folder), row.name)
