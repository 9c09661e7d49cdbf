"""Holds what a feature has yet to store, so that its hooks never wait for the disk."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Generic, TypeVar

from insula.service.live.feature import in_background

_Value = TypeVar("_Value")


class Unsaved(Generic[_Value]):
    """Each participant's newest value, until `write` has stored it."""

    def __init__(self, write: Callable[[str, _Value], Awaitable[None]], every_s: float) -> None:
        self._write = write
        self._every_s = every_s
        self._values: dict[str, _Value] = {}
        self._saving = asyncio.Lock()

    def get(self, participant: str) -> _Value | None:
        return self._values.get(participant)

    def put(self, participant: str, value: _Value) -> None:
        self._values[participant] = value

    async def erase(self, participant: str) -> None:
        """On return, no write of theirs is under way or to come."""
        async with self._saving:
            self._values.pop(participant, None)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Save now and then while the block lasts, and once more at its end."""
        async with in_background(self._keep_saving()):
            yield
        await self._save()

    async def _keep_saving(self) -> None:
        while True:
            await asyncio.sleep(self._every_s)
            await self._save()

    async def _save(self) -> None:
        """A refusal ends the round, since each may take long. That value goes last in the next."""
        async with self._saving:
            for participant, value in list(self._values.items()):
                try:
                    await self._write(participant, value)
                except OSError:
                    self._values[participant] = self._values.pop(participant)
                    return
                if self._values[participant] is value:
                    del self._values[participant]
