import asyncio
import random
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from insula.service.config import Config
from insula.service.events.core import Marker
from insula.service.live.lane import Lane
from insula.service.pipeline.participant import Participant
from insula.service.pipeline.stage import Stage
from insula.service.signals import Stream
from support.service import PATIENCE_S

N_THREADS, N_JOBS = 4, 1500


class Alone(Stage):
    """Fails if two jobs are ever in the participant at once."""

    hears = (Marker,)
    inside = threading.Lock()

    def hear(self, event):
        assert self.inside.acquire(blocking=False)
        time.sleep(0)
        self.inside.release()
        return ()


@pytest.fixture
def restless_threads():
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(usual_s)


@pytest.mark.parametrize("kind", ["ppg", "eeg"], ids=["light", "heavy"])
def test_jobs_from_many_threads_run_once_alone_and_in_order(kind, restless_threads):
    delivered, threads = [], set()

    def deliver(lane, chunk, events, at):
        threads.add(threading.get_ident())
        delivered.extend(events)

    def source(lane, number):
        rng = random.Random(number)
        for job in range(N_JOBS):
            lane.emit([Marker(t=job, label=str(number))])
            rng.choice([lane.wait_for_room, lambda: lane.samples_needed(kind), list])()

    async def main():
        with ThreadPoolExecutor(2) as pool:
            lane = Lane(Participant("p", Config(), [Alone]), pool, deliver)
            lane.open(Stream(kind, ("a",), 100.0))
            sources = [asyncio.to_thread(source, lane, number) for number in range(N_THREADS)]
            others = asyncio.gather(*sources)
            for job in range(N_JOBS):
                lane.emit([Marker(t=job, label="loop")])
                await asyncio.sleep(0)
            await others
            # Nothing more is submitted, so a job that a hand-off left behind would stay.
            while sum(isinstance(e, Marker) for e in delivered) < (N_THREADS + 1) * N_JOBS:
                await asyncio.sleep(0.01)

    asyncio.run(asyncio.wait_for(main(), PATIENCE_S))
    assert threads == {threading.get_ident()}
    assert [event.seq for event in delivered] == list(range(1, len(delivered) + 1))
    assert not [event for event in delivered if getattr(event, "status", "") == "error"]
    for label in ["loop", *map(str, range(N_THREADS))]:
        own = [e.t for e in delivered if isinstance(e, Marker) and e.label == label]
        assert own == list(range(N_JOBS))
