"""Devices whose stamps and arrival disagree, through clock and pipeline, in simulated time."""

import time
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from insula.service.config import Config
from insula.service.pipeline.offline import analyze
from insula.service.pipeline.participant import Participant
from insula.service.pipeline.stages import STAGES
from insula.service.signals import Chunk, Recording, Stream
from insula.service.sources.simulator import simulate
from insula.service.sources.stream_clock import StreamClock
from support.chunking import of_type
from support.hearts import pulses

START = 5000.0
UNIX = 1.8e9
CLOCKS = {"own": 12.5, "lsl": START, "unix": UNIX + START}
PERSON = simulate(70, seed=4, resting_bpm=75)
PPG, ACC = PERSON.recording.get("ppg"), PERSON.recording.get("acc")
IBI_MS = 1000 * np.diff(PERSON.beats_s)
IBI = Chunk(Stream("ibi", ("rr",), unit="ms"), PERSON.beats_s[1:], IBI_MS[:, None])


class Visit:
    """Packets are (arrival, chunk), with arrival in true seconds and stamps as the device's."""

    def __init__(self, monkeypatch):
        self.now, self.wall_s = START, UNIX
        monkeypatch.setattr(time, "time", lambda: self.now + self.wall_s)
        monkeypatch.setattr(time, "monotonic", lambda: self.now)
        self.participant = Participant("p", Config(), STAGES)
        self.clocks, self.told, self.heard = {}, [], []

    def play(self, packets):
        for at, chunk in sorted(packets, key=lambda packet: packet[0]):
            while self.clocks and (watch_at := self.now // 0.5 * 0.5 + 0.5) <= START + at:
                self.now = watch_at
                self._hear(self.participant.watch(self.now))
            self.now = START + at
            clock = self.clocks.get(chunk.stream) or self._open(chunk.stream)
            times = clock.convert(chunk.times, self.now)
            chunk = replace(chunk, times=times, revision=clock.revision)
            self._hear(self.participant.feed(chunk, self.now))
        return self

    def events(self, type_, after=-np.inf):
        """Each has `at`, when it was given, and `lag`, how long that was after its `t`."""
        return [
            {**of_type([event], type_)[0], "at": at - START, "lag": at - event.t}
            for at, event in self.heard
            if event.type == type_ and at - START > after
        ]

    def statuses(self):
        mended = [event["status"] for event in self.events("stream")]
        return [status for status, _ in self.told] + [s for s in mended if s != "connected"]

    def _open(self, stream):
        self._hear(self.participant.open(stream, self.now))
        tell = lambda *news: self.told.append(news)  # noqa: E731
        self.clocks[stream] = StreamClock("band", self.clocks.values, tell, [stream.kind])
        return self.clocks[stream]

    def _hear(self, events):
        self.heard += [(self.now, event) for event in events]


@pytest.fixture
def visit(monkeypatch):
    return Visit(monkeypatch)


def packets(whole, length_s, clock="own", *, until=70, jitter_s=0.02):
    rng = np.random.default_rng(0)
    cuts = whole.times.searchsorted(np.arange(0, until + 1e-6, length_s) - 1e-9)
    parts = [whole[a:b] for a, b in pairwise(cuts) if b > a]
    return [
        (p.times[-1] + rng.uniform(0, jitter_s), replace(p, times=p.times + CLOCKS[clock]))
        for p in parts
    ]


def in_order(sent):
    arrivals = np.maximum.accumulate([at for at, _ in sent])
    return [(at, chunk) for at, (_, chunk) in zip(arrivals, sent, strict=True)]


def after_backlog(sent, backlog_s=30.0, speed=1000):
    return in_order([(max(at, backlog_s + at / speed), chunk) for at, chunk in sent])


def stepped(sent, step_s, at_s=20.0):
    return [(at, replace(c, times=c.times + step_s * (at > at_s))) for at, c in sent]


def are_current(rates, packet_s, count):
    return len(rates) >= count and all(
        -0.03 < rate["lag"] < packet_s + 0.1 and rate["valid"] and abs(rate["bpm"] - 75) < 8
        for rate in rates
    )


@pytest.mark.parametrize(
    ("clock", "packet_s"), [("own", 0.0625), ("own", 2.0), ("lsl", 0.5), ("unix", 0.5)]
)
def test_a_backlog_is_put_right_within_10_s_with_a_notice(visit, clock, packet_s):
    sent = [after_backlog(packets(whole, packet_s, clock, until=50)) for whole in (PPG, ACC)]
    visit.play([*sent[0], *sent[1]])
    assert are_current(visit.events("heart_rate", after=39), packet_s, 9)
    assert all(abs(state["lag"]) < 0.1 for state in visit.events("state", after=39))
    assert all(state["bpm_valid"] for state in visit.events("state", after=31))
    for type_ in ("beat", "motion"):
        assert -0.03 < visit.events(type_)[-1]["lag"] < 3 and visit.events(type_)[-1]["at"] > 47
    assert set(visit.statuses()) == {"notice"}


def test_a_backlog_that_is_sent_slowly_is_put_right_once_it_has_caught_up(visit):
    visit.play(after_backlog(packets(PPG, 0.25), speed=3))
    assert are_current(visit.events("heart_rate", after=54), 0.25, 14)
    assert visit.statuses() == ["notice"]


def test_a_device_whose_unix_time_is_slow_is_not_left_behind(visit):
    visit.play(stepped(packets(PPG, 0.25, "unix", until=25), -40, at_s=-1))
    assert are_current(visit.events("heart_rate", after=10), 0.25, 14)


@pytest.mark.parametrize("speed", [0.5, 1.02, 1.05, 1.2, 2, 50])
@pytest.mark.parametrize("clock", ["lsl", "own"])
def test_a_replay_at_any_speed_keeps_its_spacing(visit, clock, speed):
    sent = packets(PPG, min(0.125 * speed, 1), clock, jitter_s=0)
    visit.play([(at / speed, chunk) for at, chunk in sent])
    times = [rate["t"] for rate in visit.events("heart_rate")]
    np.testing.assert_allclose(np.diff(times), 1, atol=1e-3)
    assert len(times) > 60 and not visit.statuses()


def test_a_stall_moves_nothing(visit):
    sent = packets(PPG, 0.25, until=45)
    visit.play(in_order([(at + 1.8 * (20 < at < 30), chunk) for at, chunk in sent]))
    assert not visit.statuses() and are_current(visit.events("heart_rate", after=33), 0.25, 10)


@pytest.mark.parametrize("step_s", [-2, -0.4, 0.4, 2])
@pytest.mark.parametrize(("clock", "packet_s"), [("own", 0.5), ("lsl", 0.25), ("unix", 0.0625)])
def test_after_a_step_t_is_the_time_of_arrival_again(visit, clock, packet_s, step_s):
    visit.play(stepped(packets(PPG, packet_s, clock, until=40), step_s))
    true = of_type(analyze(Recording("", [PPG[: 40 * 64]])), "beat")
    beats_s = np.array([beat["t"] - START for beat in visit.events("beat", after=28)])
    errors_s = np.abs(beats_s[:, None] - [beat["t"] for beat in true]).min(axis=1)
    assert len(errors_s) > 10 and errors_s.max() < 0.025
    assert are_current(visit.events("heart_rate", after=33), packet_s, 6)
    assert [status for status, _ in visit.told] == ["discontinuity"]


def test_a_packet_sent_again_is_no_step(visit):
    sent = packets(PPG, 0.5, until=40)
    again = [(sent[40][0] + 0.1 * (n + 1), chunk) for n, (_, chunk) in enumerate(sent[37:41])]
    visit.play(sent + again)
    assert not visit.statuses() and are_current(visit.events("heart_rate", after=15), 0.5, 20)


def test_heart_rates_whose_stamps_step_back_are_current_again(visit):
    stated = Chunk(Stream("hr", ("hr",)), np.arange(40.0), np.full((40, 1), 75.0))
    visit.play(stepped(packets(stated, 1, until=40), -2))
    assert are_current(visit.events("heart_rate", after=24), 1, 14)


@pytest.mark.parametrize("step_s", [-0.4, 0.4])
@pytest.mark.parametrize(
    ("signal", "markers"), [("unix", "lsl"), ("unix", "unix"), ("lsl", "unix")]
)
def test_markers_stay_with_their_samples_when_the_wall_clock_steps(visit, signal, markers, step_s):
    cues = Chunk.of_markers(Stream("markers", ()), [5.0, 15.0, 25.0, 35.0], ["cue"] * 4)
    sent = []
    for whole, clock in ((PPG, signal), (cues, markers)):
        sent += stepped(packets(whole, 0.125, clock, until=40), step_s * (clock == "unix"))
    visit.play([packet for packet in sent if packet[0] <= 20])
    visit.wall_s += step_s
    visit.play([packet for packet in sent if packet[0] > 20])
    marked_s = [marker["t"] - START for marker in visit.events("marker")]
    np.testing.assert_allclose(marked_s, cues.times, atol=0.005)
    assert visit.clocks[PPG.stream].newest_s - START == pytest.approx(40 - 1 / 64, abs=0.005)


@pytest.mark.parametrize("ppm", [-50, 50])
def test_unix_stamps_that_drift_for_an_hour_stay_within_5_ms(visit, ppm):
    clock = StreamClock("band", tuple, lambda *news: visit.told.append(news), ["eeg"])
    rng, errors_s = np.random.default_rng(0), []
    for sent_s in np.arange(0, 3600, 0.5):
        true = sent_s + np.arange(-31, 1) / 64
        visit.now = START + sent_s + 0.05 + rng.exponential(0.005)
        times = clock.convert(UNIX + START + true * (1 + ppm * 1e-6), visit.now)
        errors_s.append(times[-1] - START - sent_s)
    assert np.abs(errors_s).max() < 0.005 and not visit.told


@pytest.mark.parametrize("per_s", [1e3, 1e6, 1e9])
def test_unix_time_in_a_smaller_unit(visit, per_s):
    sent = packets(PPG, 0.25, "unix", until=20)
    visit.play([(at, replace(chunk, times=chunk.times * per_s)) for at, chunk in sent])
    assert are_current(visit.events("heart_rate", after=10), 0.25, 9) and not visit.statuses()


def batches(clock, *, one_by_one=False, lost=()):
    """As Polar's PPI: every 5 s, the intervals since the last time, stamped as they are sent."""
    sent = []
    for number, (_, chunk) in enumerate(packets(IBI, 5, clock)):
        at = 5.0 * (number + 1)
        chunk = replace(chunk, times=np.full(len(chunk), CLOCKS[clock] + at))
        parts = [chunk[n : n + 1] for n in range(len(chunk))] if one_by_one else [chunk]
        sent += [(at + 0.01, part) for part in parts if number not in lost]
    return sent


@pytest.mark.parametrize("one_by_one", [False, True])
@pytest.mark.parametrize("clock", CLOCKS)
def test_intervals_in_batches_have_no_gap_and_are_never_in_the_future(visit, clock, one_by_one):
    beats = visit.play(batches(clock, one_by_one=one_by_one)).events("beat")
    np.testing.assert_allclose([beat["ibi_ms"] for beat in beats], IBI_MS, atol=0.01)
    assert all(beat["valid"] for beat in beats[3:]) and not visit.statuses()
    assert np.abs([beat["t"] - START for beat in beats] - IBI.times).max() < 1
    assert min(event["lag"] for event in beats + visit.events("heart_rate")) > -0.02
    assert all(rate["valid"] for rate in visit.events("heart_rate"))
    assert all(state["bpm_valid"] for state in visit.events("state", after=16))


def test_a_lost_batch_is_a_gap(visit):
    beats = visit.play(batches("own", lost=[6])).events("beat")
    gaps = [beat["t"] - START for beat in beats[3:] if not beat["valid"]]
    assert gaps == pytest.approx([35.5], abs=1)


@pytest.mark.parametrize("stamps", ["own", "unix", "on arrival", "one stamp"])
def test_300_samples_every_12_s(visit, stamps):
    times = np.arange(72 * 25) / 25
    values = pulses(PERSON.beats_s, 72, rate_hz=25.0).ravel()
    whole = Chunk(Stream("ppg", ("green",), 25.0), times, values[:, None])
    sent = packets(whole, 12, "own" if stamps == "own" else "unix", until=60, jitter_s=0.2)
    if stamps == "on arrival":
        sent = [(at, replace(c, times=c.times - c.times[-1] + UNIX + START + at)) for at, c in sent]
    if stamps == "one stamp":
        sent = [(at, replace(c, times=np.full(300, UNIX + START + at))) for at, c in sent]
        sent = [(at, chunk[n : n + 25]) for at, chunk in sent for n in range(0, 300, 25)]
    rates = visit.play(sent).events("heart_rate")
    assert len(rates) >= 40 and all(rate["lag"] > -0.2 for rate in rates)
    assert all(rate["valid"] for rate in rates[5:]) and not visit.statuses()
    assert all(state["bpm_valid"] for state in visit.events("state", after=26))
    silence = [visit.participant.watch(START + 60 + s) for s in (13, 15)]
    assert [[e["status"] for e in of_type(some, "stream")] for some in silence] == [[], ["stale"]]


@pytest.mark.parametrize("moves_stamps", [False, True])
@pytest.mark.parametrize("wild_ms", [65535, 14_679_420])
def test_an_impossible_interval_is_dropped_and_time_does_not_jump(visit, wild_ms, moves_stamps):
    sent = packets(IBI, 0.25)
    at, chunk = sent[30]
    wild = Chunk(IBI.stream, chunk.times + 0.1, np.full((1, 1), float(wild_ms)))
    visit.play(stepped([*sent, (at + 0.1, wild)], moves_stamps * wild_ms / 1000, at + 0.05))
    beats = visit.events("beat")
    np.testing.assert_allclose([beat["ibi_ms"] for beat in beats], IBI_MS, atol=0.01)
    assert max(abs(event["lag"]) for event in beats + visit.events("state")) < 1
    assert "notice" in visit.statuses() and not visit.events("alert")
