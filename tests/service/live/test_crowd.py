"""Many devices at once, whose work is done in rounds."""

import asyncio

import msgspec
import numpy as np
import pytest

from insula.service.events.core import Marker
from insula.service.events.heart import HeartRate
from insula.service.features.inputs import connection
from insula.service.features.inputs.connection import GATHERED_S, SAMPLES_A_TURN, Connection
from insula.service.live.feature import Feature
from insula.service.live.rounds import MOST_IN_A_ROUND
from insula.service.pipeline.offline import analyze, in_slices
from insula.service.pipeline.steps import at_once
from insula.service.sources.frames import BINARY_HEADER, Declaration, Samples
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
    service = bare_service(Store(tmp_path))
    heard = Heard(service)

    async def scenario():
        for name, recording in people.items():
            for chunk in recording.chunks:
                connect(service, name, chunk.stream)
        service.lanes["p3"]._participant.feeding = None
        for packets in zip(*(in_slices(each, 0.25) for each in people.values()), strict=True):
            for name, (at, chunks) in zip(people, packets, strict=True):
                service.rounds.join(service.lanes[name].feeding(chunks, at))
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
        lane = connect(service, "p", PPG.stream).lane
        await lane.drain()
        next(begun := lane.feeding([PPG[: 64 * 9]], 9))
        lane.emit([Marker(t=9, label="between")])
        at_once(lane.feeding([PPG[64 * 9 :]], 12))
        assert not heard.find(type="heart_rate")
        at_once(begun)
        await lane.drain()

    asyncio.run(scenario())
    order = [event.type for event in heard.events if event.type in ("heart_rate", "marker")]
    assert order == ["heart_rate"] * 2 + ["marker"] + ["heart_rate"] * 3


def test_a_command_still_brings_someone_in_a_round_up_to_the_present(tmp_path):
    service = bare_service(Store(tmp_path))

    async def scenario():
        feed = connect(service, "p", PPG.stream)
        at_once(feed.lane.feeding([PPG], 12))
        before_s = await feed.lane.call(lambda person: person.present_s)
        feed.lane.watch(12.9)
        return await feed.lane.call(lambda person: person.present_s) - before_s

    assert asyncio.run(scenario()) == pytest.approx(0.9)


class Chunks(Feature):
    def __init__(self, service):
        self.heard = []
        service.attach(self)

    def on_chunk(self, participant, chunk):
        self.heard.append((chunk.stream.kind, chunk.values[:, 0].tolist()))


def samples(number, *values):
    return msgspec.json.encode(Samples(0, number / 32, [[v] for v in values])).decode()


def packet(number, *values):
    header = BINARY_HEADER.pack(1, 3, 0, 1, len(values), number, number / 32)
    return header + np.array(values, "<f4").tobytes()


DECLARED = [msgspec.json.encode(Declaration(0, "ppg", rate)).decode() for rate in (32.0, 64.0)]
LONG = [7.0] * SAMPLES_A_TURN
BURSTS = {
    "frames are joined": ([samples(2, 1, 2), samples(4, 3)], [[1, 2, 3]], 0),
    "binary frames, one sent twice": ([packet(2, 1), packet(2, 1), packet(3, 2)], [[1, 2]], 0),
    "a bad frame spoils no other": ([samples(2, 1), samples(3, "x"), samples(4, 3)], [[1, 3]], 1),
    "a long frame keeps its place": ([samples(2, 1), samples(3, *LONG)], [[1, *LONG[1:]], [7]], 0),
    "a stream that is replaced": ([samples(2, 1), DECLARED[1], samples(3, 2)], [[1], [2]], 0),
    "the link ends": ([samples(2, 1), None], [[1]], 0),
}


@pytest.mark.parametrize(("burst", "expected", "n_errors"), BURSTS.values(), ids=BURSTS)
def test_no_sample_of_a_burst_is_lost(burst, expected, n_errors, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "CROWD", 1)
    service = bare_service(Store(tmp_path))
    chunks = Chunks(service)

    async def scenario():
        link = Connection("p", service, gather=lambda seconds: None)
        for frame in [DECLARED[0], samples(0, 0), samples(1, 0)]:
            await link.take(frame)
        await service.lanes["p"].drain()
        link.put("", HeartRate(t=0, bpm=60, valid=True, quality=1, reason=""))
        chunks.heard.clear()
        for frame in burst:
            await link.take(frame) if frame else link.close()
        await asyncio.sleep(0)
        await service.lanes["p"].drain()
        return len(link) - 1

    assert asyncio.run(scenario()) == n_errors
    assert chunks.heard == [("ppg", values) for values in expected]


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
            sent = [Samples(number, n * packet_s, rows) for n in range(2)]
            for frame in [Declaration(number, kind, 32.0, ["x"]), *sent]:
                await link.take(msgspec.json.encode(frame).decode())
        # A device's times may be far ahead of the service's. The wait goes by its own.
        for inlet in link.device.inlets.values():
            inlet.clock.newest_s += 60
        t = link.device.inlet(0).clock.newest_s - 0.2
        link.put("", HeartRate(t=t, bpm=60, valid=True, quality=1, reason=""))

    asyncio.run(scenario())
    assert bool(waits_s) == waits
    assert all(wait_s <= GATHERED_S - 0.2 for wait_s in waits_s)


@pytest.mark.parametrize(("settling_s", "waits_s"), [(3600, []), (-1, [GATHERED_S] * 2)])
def test_a_newcomer_gathers_once_it_has_settled(settling_s, waits_s, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "CROWD", 1)
    service, asked_s = bare_service(Store(tmp_path)), []

    async def scenario():
        link = Connection("p", service, gather=asked_s.append)
        for frame in [DECLARED[0], samples(0, 0)]:
            await link.take(frame)
        monkeypatch.setattr(connection, "SETTLING_S", settling_s)
        for number in (1, 2):
            await service.lanes["p"].drain()
            await link.take(samples(number, 0))
            await asyncio.sleep(0)

    asyncio.run(scenario())
    assert asked_s == waits_s
