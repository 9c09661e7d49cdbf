"""A thread of a feature's own, for the work that waits for the disk."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Result = TypeVar("_Result")


class DiskThread(ThreadPoolExecutor):
    """Does its jobs in the order in which they were given."""

    def __init__(self, name: str) -> None:
        super().__init__(1, f"insula-{name}")

    async def run(self, job: Callable[[], _Result]) -> _Result:
        """The job is done even if the task that waits for it is cancelled."""
        return await asyncio.shield(asyncio.wrap_future(self.submit(job)))

    async def drain(self) -> None:
        await self.run(lambda: None)
