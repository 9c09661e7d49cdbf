"""Runs one participant's work in order, on whichever thread keeps it out of the others' way."""

import asyncio
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence, Set
from concurrent.futures import Executor, Future
from typing import TypeVar

from insula.service.clock import now
from insula.service.events.base import Event
from insula.service.events.core import StreamStatus
from insula.service.live.turns import Turns
from insula.service.pipeline.participant import Participant
from insula.service.pipeline.steps import Steps
from insula.service.signals import Chunk, Kind, Stream

log = logging.getLogger(__name__)

# With more jobs than this queued, a source reads no further until they are done.
LONGEST_BACKLOG = 16
# Waking the loop costs as much as cleaning a small chunk. So chunks that cause no event are saved
# up for this long, or until the next watch.
LONGEST_SAVING_S = 0.15
# A marker's `t` is taken for Unix time if it is this close to that, and further from the clock's.
UNIX_WITHIN_S = 86400.0
FAILED = "a participant's pipeline failed"

# One for the process, as the GIL is.
_turns = Turns()

_Result = TypeVar("_Result")
_Job = Callable[[], list[Event]]
Deliver = Callable[["Lane", Chunk | None, list[Event], float], None]
"""Called on the event loop with a job's chunk, its events, and when it was submitted."""


class Lane:
    """The only way to a live participant. Its methods may be called from any thread.

    Whoever finds the lane idle does their own job, so a wristband's packet costs no change of
    thread. The pool does the jobs that queue up, and those of the event loop that are heavy.
    """

    def __init__(self, participant: Participant, pool: Executor, deliver: Deliver) -> None:
        self.id = participant.context.participant
        self.used_at = now()
        self.round_at = -math.inf
        """When it last joined a round, which ends with a watch."""
        self.markers: Stream | None = None
        """The stream of markers that come by route or socket, once there has been one."""
        self._participant = participant
        self._pool = pool
        self._deliver = deliver
        self._loop = asyncio.get_running_loop()
        self._loop_thread = threading.get_ident()
        self._jobs: deque[tuple[_Job, Chunk | None, float]] = deque()
        self._done: deque[tuple[Chunk | None, list[Event], float]] = deque()
        self._working = threading.Lock()
        self._was_told_of_unix = False
        self._is_held = False
        self._is_heavy = False
        self._woken_at = 0.0

    @property
    def backlog(self) -> int:
        return len(self._jobs)

    def hold(self) -> None:
        """Let work queue up until `release`. Call both on the event loop, and this while idle."""
        self._is_held = self._working.acquire(blocking=False)

    def release(self) -> None:
        if self._is_held:
            self._is_held = False
            self._let_go()

    def wait_for_room(self) -> None:
        """Block a source's own thread while the lane is backed up."""
        if len(self._jobs) > LONGEST_BACKLOG:
            caught_up = threading.Event()

            def job() -> list[Event]:
                caught_up.set()
                return []

            self._submit(job, None, now())
            caught_up.wait()

    def samples_needed(self, kind: Kind) -> int:
        """As the participant says; or 1 while there is work in hand, which may change it."""
        if not self._working.acquire(blocking=False):
            return 1
        try:
            return self._participant.chain.samples_needed(kind)
        finally:
            self._let_go()

    def open(self, stream: Stream) -> None:
        # Cleaning EEG and running a ConvNet take milliseconds, which the loop cannot spare.
        self._is_heavy |= stream.kind == "eeg"
        at = now()
        self._submit(lambda: self._participant.open(stream, at), None, at)

    def feed(self, chunk: Chunk, arrived_at: float) -> None:
        self.used_at = arrived_at
        self._submit(lambda: self._participant.feed(chunk, arrived_at), chunk, arrived_at)

    def feeding(self, chunks: Sequence[Chunk], arrived_at: float) -> Steps:
        """As `feed` and then `watch`, a stage at a time if the lane is idle. Run it on the loop."""
        if self._jobs or self._is_heavy or not self._working.acquire(blocking=False):
            for chunk in chunks:
                self.feed(chunk, arrived_at)
            return
        self.used_at = self.round_at = arrived_at
        events: list[Event] = []
        try:
            for chunk in chunks:
                yield from self._participant.feeding(chunk, arrived_at)
            events = self._participant.watch(arrived_at)
        except Exception:
            log.exception(FAILED)
        for chunk in chunks:
            self._done.append((chunk, events if chunk is chunks[-1] else [], arrived_at))
        self._let_go()
        yield
        self.hand_over()

    def pass_by(self, chunk: Chunk, arrived_at: float) -> None:
        """Deliver a chunk in its turn, as to the recorder, with no work done on it."""
        self.used_at = arrived_at
        self._submit(list, chunk, arrived_at)

    def close(self, stream: Stream, is_released: bool = False) -> None:
        at = now()
        self._submit(lambda: self._participant.close(stream, at, is_released), None, at)

    def sleep(self, stream: Stream) -> None:
        at = now()
        self._submit(lambda: self._participant.sleep(stream, at), None, at)

    def start_afresh(self, kinds: Set[Kind]) -> None:
        self._submit(lambda: self._participant.start_afresh(kinds), None, now())

    def end_visit(self) -> None:
        self._submit(self._participant.end_visit, None, now())

    def watch(self, at: float) -> None:
        """Call this on the event loop."""
        self.hand_over()
        if len(self._jobs) < 4 * LONGEST_BACKLOG:
            self._submit(lambda: self._participant.watch(at), None, at)

    def emit(self, events: Iterable[Event]) -> None:
        """Number events that were made outside the pipeline, and publish them."""
        self._submit(lambda: self._participant.emit(events), None, now())

    def mark(self, label: str, t: float | None = None) -> None:
        """Add a marker on the service's clock, now by default. Call this on the event loop."""
        at = now()
        if self.markers is None:
            self.markers = Stream("markers", (), name="markers")
            self.open(self.markers)
        t = at if t is None else self._on_our_clock(t, at)
        self.feed(Chunk.of_markers(self.markers, [t], [label]), at)

    async def call(self, function: Callable[[Participant], _Result]) -> _Result:
        """Run a function on the participant, once all earlier work is done and delivered."""
        outcome: Future[_Result] = Future()

        def job() -> list[Event]:
            if outcome.set_running_or_notify_cancel():
                try:
                    outcome.set_result(function(self._participant))
                except Exception as error:
                    outcome.set_exception(error)
            return []

        self._submit(job, None, now())
        result = await asyncio.wrap_future(outcome)
        self.hand_over()
        return result

    async def drain(self) -> None:
        """Wait until all earlier work is done and delivered."""
        await self.call(lambda _: None)

    def hand_over(self) -> None:
        """Deliver all that is done. Call this on the event loop."""
        while self._done:
            self._deliver(self, *self._done.popleft())

    def _on_our_clock(self, t: float, at: float) -> float:
        unix_s = time.time()
        for per_s in (1, 1000):
            if abs(t / per_s - unix_s) < UNIX_WITHIN_S < abs(t - at):
                if not self._was_told_of_unix:
                    self._was_told_of_unix = True
                    advice = "a marker's `t` is Unix time, and was converted: /v1/clock is exact"
                    self.emit([StreamStatus(t=at, kind="markers", status="notice", message=advice)])
                return at + t / per_s - unix_s
        return t

    def _submit(self, job: _Job, chunk: Chunk | None, at: float) -> None:
        self._jobs.append((job, chunk, at))
        if self._working.acquire(blocking=False):
            on_loop = threading.get_ident() == self._loop_thread
            if self._jobs and not (on_loop and self._is_heavy):
                self._run(*self._jobs.popleft(), on_loop)
            self._let_go()

    def _let_go(self) -> None:
        """Free the lane, or pass it to the pool if a job is waiting."""
        if self._keeps_working():
            self._pool.submit(self._work)

    def _work(self) -> None:
        while self._keeps_working():
            self._run(*self._jobs.popleft(), on_loop=False)

    def _keeps_working(self) -> bool:
        """Keep the lane if a job is waiting, else free it. One may come at any moment."""
        while not self._jobs:
            self._working.release()
            if not (self._jobs and self._working.acquire(blocking=False)):
                return False
        return True

    def _run(self, job: _Job, chunk: Chunk | None, at: float, on_loop: bool) -> None:
        try:
            if self._is_heavy and not on_loop:
                with _turns.take():
                    events = job()
            else:
                events = job()
        except Exception:
            log.exception(FAILED)
            events = []
        if events or chunk is not None:
            self._done.append((chunk, events, at))
            if on_loop:
                self.hand_over()
            elif (events or at - self._woken_at > LONGEST_SAVING_S) and not self._loop.is_closed():
                self._woken_at = at
                self._loop.call_soon_threadsafe(self.hand_over)
