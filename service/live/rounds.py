"""Does the work that has come for many participants at once, a step at a time for all."""

import asyncio

from insula.service.pipeline.steps import Steps, in_lockstep

# More in one round gain little, and hold the event loop for longer.
MOST_IN_A_ROUND = 16


class Rounds:
    """Lives on the event loop. A round starts when the loop has done all else that is ready."""

    def __init__(self) -> None:
        self._waiting: list[Steps] = []

    def join(self, work: Steps) -> None:
        if not self._waiting:
            asyncio.get_running_loop().call_soon(self._run)
        self._waiting.append(work)

    def _run(self) -> None:
        works, self._waiting = self._waiting[:MOST_IN_A_ROUND], self._waiting[MOST_IN_A_ROUND:]
        if self._waiting:
            asyncio.get_running_loop().call_soon(self._run)
        in_lockstep(works)
