"""What the running service tells a feature."""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Iterable
from contextlib import asynccontextmanager, suppress
from typing import Any

from insula.service.events.base import Event
from insula.service.pipeline.participant import Participant
from insula.service.signals import Chunk


class Feature:
    """Overrides only the hooks that it needs. Each `on_` hook is on the event loop: it never waits.

    One that raises is logged, and the other features go on.
    """

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Entered before the first sample, and left after the last."""
        yield

    def restore(self, person: Participant) -> Iterable[Event]:
        """Give a newcomer what is stored about them, and return any notices.

        It is called on a thread, and again after an OSError. Their samples wait for it, but not
        for long, so it must change them only by assigning whole values.
        """
        return ()

    async def erase(self, participant: str) -> None:
        """A participant is being deleted. On return, nothing more of theirs will be written."""

    def on_join(self, person: Participant) -> None:
        """A participant has come into memory, and has had no sample yet."""

    def on_leave(self, participant: str) -> None:
        """A participant has gone idle, or is being deleted."""

    def on_chunk(self, participant: str, chunk: Chunk) -> None:
        """A chunk came, even if it was shed under load. The events that it caused come next."""

    def on_events(self, participant: str, events: list[Event]) -> None:
        """These events have been published."""

    def on_delay(self, delay_s: float) -> None:
        """A chunk's events were published this long after it arrived."""


@asynccontextmanager
async def in_background(work: Coroutine[Any, Any, object]) -> AsyncIterator[None]:
    """Run some work for as long as the block lasts, then cancel it and let it clean up."""
    task = asyncio.create_task(work)
    try:
        yield
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task
