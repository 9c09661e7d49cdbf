"""Lets a crowd of newcomers onto the event loop a little at a time."""

import asyncio
import time

# A device counts as new for this long, which covers making its stages and its first readings.
NEW_FOR_S = 10.0
# What newcomers may take of one round of the loop before they queue. Less delays the others less,
# and makes a few newcomers queue for nothing.
SHARE_S = 0.01


class Turnstile:
    """Devices that connect together, as after a power cut, also do their costly steps together."""

    def __init__(self) -> None:
        self._queue = asyncio.Lock()
        self._opened_at: float | None = None

    async def take_turn(self, age_s: float = 0.0) -> None:
        """Return at once, unless this is a newcomer and newcomers have had their share.

        Those who queue then pass one in each round.
        """
        if age_s > NEW_FOR_S:
            return
        async with self._queue:
            if self._opened_at is None:
                self._opened_at = time.monotonic()
                asyncio.get_running_loop().call_soon(self._close)
            elif time.monotonic() - self._opened_at > SHARE_S:
                await asyncio.sleep(0)

    def _close(self) -> None:
        self._opened_at = None
