"""Gives each newcomer what is stored about them, on a thread, so that nobody else waits for it."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

from insula.service.clock import now
from insula.service.events.base import Event
from insula.service.events.core import Alert
from insula.service.live.lane import Lane
from insula.service.logs import Public
from insula.service.pipeline.participant import Participant

log = logging.getLogger(__name__)

# A newcomer's samples wait this long for their rules and models, and then go on without them.
# Longer lets a model see its first samples on a slow disk; shorter gives readings sooner.
LONGEST_HOLD_S = 2.0
# After this much more there is an alert. A fleet that joins at once must not raise it.
PATIENCE_S = 4.0
RETRY_S = 0.25

ALERT_NAME = "database"
_LATE = "their own alert rules and models are not in force yet: the database is locked or slow"

Step = Callable[[Participant], Iterable[Event]]


class Restorer:
    """Lives on the event loop. A step that the disk refuses is tried until it succeeds."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._thread = ThreadPoolExecutor(1, "insula-restorer")
        self._tasks: dict[Lane, asyncio.Task[None]] = {}

    def begin(self, person: Participant, lane: Lane) -> None:
        """Call this before the lane has had any work."""
        if self.steps:
            lane.hold()
            task = self._tasks[lane] = asyncio.create_task(self._restore(person, lane))
            task.add_done_callback(lambda _: self._end(lane))

    def cancel(self, lane: Lane) -> None:
        if task := self._tasks.get(lane):
            task.cancel()

    async def wait_for(self, lane: Lane) -> None:
        """Return once all is restored. Raise OSError if that is overdue."""
        if task := self._tasks.get(lane):
            await asyncio.wait([task], timeout=LONGEST_HOLD_S + PATIENCE_S)
            if not task.done():
                raise OSError(None, "the database is locked or slow")

    def _end(self, lane: Lane) -> None:
        del self._tasks[lane]
        lane.release()

    async def _restore(self, person: Participant, lane: Lane) -> None:
        work = asyncio.create_task(self._keep_trying(person, lane))
        try:
            await asyncio.wait([work], timeout=LONGEST_HOLD_S)
            lane.release()
            if not work.done() and not (await asyncio.wait([work], timeout=PATIENCE_S))[0]:
                lane.emit([_alert("raised", _LATE)])
                await work
                lane.emit([_alert("cleared", "their own alert rules and models are in force")])
        finally:
            work.cancel()

    async def _keep_trying(self, person: Participant, lane: Lane) -> None:
        steps = deque(self.steps)
        while True:
            if notices := await asyncio.wrap_future(self._thread.submit(_take, steps, person)):
                lane.emit(notices)
            if not steps:
                return
            await asyncio.sleep(RETRY_S)


def _take(steps: deque[Step], person: Participant) -> list[Event]:
    """Take steps off the queue, up to the first that the disk refuses."""
    notices: list[Event] = []
    while steps:
        try:
            notices += steps[0](person)
        except OSError:
            break
        except Exception:
            log.exception("a feature failed: %s", Public(steps[0].__qualname__))
        steps.popleft()
    return notices


def _alert(status: str, message: str) -> Alert:
    return Alert(t=now(), name=ALERT_NAME, status=status, message=message)
