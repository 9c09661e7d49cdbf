"""Many devices at once, whose work is done in rounds."""

import asyncio

import msgspec
import numpy as np
import pytest

from insula.service.events.core import Marker
from insula.service.events.heart import HeartRate
from insula.service.features.inputs import connection
from insula.service.features.inputs.connection import GATHERED_S, Connection
from insula.service.live.rounds import MOST_IN_A_ROUND
from insula.service.pipeline.offline import analyze, in_slices
from insula.service.sources.frames import Declaration, Samples
from insula.service.sources.simulator import WRISTBAND, simulate
from insula.service.store import Store
from support.chunking import of_type
from support.live import Heard, bare_service, connect

READINGS = ("heart_rate", "beat", "hrv", "optics", "motion", "eda", "temperature", "surge")
PPG = simulate(12).recording.get("ppg")


def own(events, name, type_):
    rows = of_type([event for event in events if event.participant == name], type_)
    return [row | {"participant": ""} for row in rows]


def test_people_in_a_round_read_as_they_do_alone_though_one_of_them_fails(tmp_path):
    worn = [simulate(20, seed, kinds=WRISTBAND, activity=0.1 * seed).recording for seed in range(3)]
    people = {f"p{n}": worn[n % 3] for n in range(MOST_IN_A_ROUND + 2)}
    service, rng = bare_service(Store(tmp_path)), np.random.default_rng(0)
    heard = Heard(service)

    async def scenario():
        feeds = {
            (name, chunk.stream): connect(service, name, chunk.stream)
            for name, recording in people.items()
            for chunk in recording.chunks
        }
        service.lanes["p3"]._participant.feeding = None
        for packets in zip(*(in_slices(each, 0.25) for each in people.values()), strict=True):
            for name, (at, chunks) in zip(people, packets, strict=True):
                for chunk in chunks:
                    feeds[name, chunk.stream].push(chunk, at, rounds=service.rounds)
            if rng.random() < 0.4 or at % 1 == 0:
                await asyncio.sleep(0)
                await asyncio.sleep(0)
        for lane in service.lanes.values():
            await lane.drain()

    asyncio.run(scenario())
    analysed = [list(analyze(recording)) for recording in worn]
    for type_ in READINGS:
        alone = [own(events, events[0].participant, type_) for events in analysed]
        for number in set(range(len(people))) - {3}:
            together = own(heard.events, f"p{number}", type_)
            assert together == alone[number % 3][: len(together)]
            assert len(together) >= max(len(alone[number % 3]) - 3, 1)
    assert not own(heard.events, "p3", "heart_rate")


def test_other_work_keeps_its_place_among_the_chunks_of_a_round(tmp_path):
    service = bare_service(Store(tmp_path))
    heard = Heard(service)

    async def scenario():
        feed = connect(service, "p", PPG.stream)
        feed.push(PPG[: 64 * 9], 9, rounds=service.rounds)
        feed.lane.emit([Marker(t=9, label="between")])
        feed.push(PPG[64 * 9 :], 12, rounds=service.rounds)
        assert not heard.find(type="heart_rate")
        await feed.lane.drain()

    asyncio.run(scenario())
    order = [event.type for event in heard.events if event.type in ("heart_rate", "marker")]
    assert order == ["heart_rate"] * 2 + ["marker"] + ["heart_rate"] * 3


def test_a_command_still_brings_someone_in_a_round_up_to_the_present(tmp_path):
    service = bare_service(Store(tmp_path))

    async def scenario():
        feed = connect(service, "p", PPG.stream)
        feed.push(PPG, 12, rounds=service.rounds)
        before_s = await feed.lane.call(lambda person: person.present_s)
        feed.lane.watch(12.9)
        return await feed.lane.call(lambda person: person.present_s) - before_s

    assert asyncio.run(scenario()) == pytest.approx(0.9)


DEVICES = {
    "a wristband": (2, {"ppg": 0.5, "acc": 0.25}, True),
    "too few streams": (3, {"ppg": 0.5, "acc": 0.25}, False),
    "markers": (2, {"ppg": 0.5, "markers": 0.5}, False),
    "packets so long that a wait would seem a silence": (2, {"ppg": 0.5, "eda": 2}, False),
    "no heart of its own": (1, {"eda": 0.5}, False),
}


@pytest.mark.parametrize(("crowd", "packets_s", "waits"), DEVICES.values(), ids=DEVICES)
def test_only_a_heart_sensor_in_a_crowd_waits(crowd, packets_s, waits, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "CROWD", crowd)
    service, waits_s = bare_service(Store(tmp_path)), []

    async def scenario():
        link = Connection("p", service, gather=waits_s.append)
        for number, (kind, packet_s) in enumerate(packets_s.items()):
            rows = [[1.0]] * round(32 * packet_s)
            samples = [Samples(number, n * packet_s, rows) for n in range(2)]
            for frame in [Declaration(number, kind, 32.0, ["x"]), *samples]:
                await link.take(msgspec.json.encode(frame).decode())
        # A device's times may be far ahead of the service's. The wait goes by its own.
        for inlet in link.device.inlets.values():
            inlet.clock.newest_s += 60
        t = link.device.inlet(0).clock.newest_s - 0.2
        link.put("", HeartRate(t=t, bpm=60, valid=True, quality=1, reason=""))

    asyncio.run(scenario())
    assert bool(waits_s) == waits
    assert all(wait_s <= GATHERED_S - 0.2 for wait_s in waits_s)
