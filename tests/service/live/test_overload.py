import asyncio
import threading

import numpy as np

from insula.service.clock import now
from insula.service.features.recorder import Recorder
from insula.service.signals import Chunk, Stream
from insula.service.sources.files import read_recording
from insula.service.sources.simulator import simulate
from insula.service.store import Store
from support.live import Heard, bare_service, connect

PPG = simulate(20).recording.get("ppg")


def test_a_busy_service_says_so_and_drops_what_is_old_but_an_idle_one_catches_up(tmp_path):
    service = bare_service(Store(tmp_path))
    heard = Heard(service)

    async def scenario():
        feed = connect(service, "p", PPG.stream)
        for second, (lag_s, is_busy) in enumerate(
            [(0, True), (5, False), (5, True), (2, True), (0, True)]
        ):
            feed.push(PPG[64 * second : 64 * (second + 1)], second + 1 + lag_s, is_busy)
        return feed

    feed = asyncio.run(scenario())
    assert (feed.n_samples, feed.n_shed) == (3 * 64, 2 * 64)
    statuses = [event.status for event in heard.events if event.type == "stream"]
    assert statuses.count("overloaded") == 1


def test_what_is_shed_is_still_recorded(tmp_path):
    service = bare_service(store := Store(tmp_path))
    service.attach(recorder := Recorder(store, print, record_all=False))

    async def scenario():
        async with service.running():
            await recorder.start("p")
            feed = connect(service, "p", PPG.stream)
            for second in range(20):
                feed.push(PPG[64 * second : 64 * (second + 1)], 20 if second else 1, is_busy=True)
            assert feed.n_shed > 15 * 64
            return await recorder.stop("p")

    recorded = read_recording(store.recording_path(asyncio.run(scenario()))).get("ppg")
    np.testing.assert_array_equal(recorded.values, PPG.values)


def test_one_persons_heavy_work_does_not_hold_up_anothers_heart_rate(tmp_path):
    service, release = bare_service(Store(tmp_path)), threading.Event()

    async def scenario():
        heavy = connect(service, "cap", Stream("eeg", ("Cz",), 500))
        stuck = asyncio.create_task(heavy.lane.call(lambda _: release.wait(30)))
        await asyncio.sleep(0)
        connect(service, "band", PPG.stream).push(Chunk(PPG.stream, PPG.times, PPG.values), now())
        had_rate = "heart_rate" in service.hub.latest["band"] and not stuck.done()
        release.set()
        return had_rate and await stuck

    assert asyncio.run(scenario())
