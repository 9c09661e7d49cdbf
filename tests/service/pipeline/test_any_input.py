"""A whole participant, driven with arbitrary stamps, values, kinds, opens and closes.

`INSULA_FUZZ_SEEDS=5000` runs it for much longer.
"""

import math
import os
import sys
from contextlib import contextmanager
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from insula.service.config import Config
from insula.service.config.alerts import AlertRule
from insula.service.events.heart import HeartRate
from insula.service.pipeline.offline import analyze
from insula.service.pipeline.participant import Participant
from insula.service.pipeline.stage import Stage
from insula.service.pipeline.stages import STAGES
from insula.service.pipeline.warm import warm
from insula.service.signals import KINDS, WAVEFORMS, Chunk, Recording, Revision, Stream
from insula.service.sources.simulator import simulate
from insula.service.sources.stream_clock import StreamClock
from support.chunking import of_type

SEEDS = range(int(os.environ.get("INSULA_FUZZ_SEEDS", "25")))
# Calls of Python functions. Any call may release what was held, and a sample that is a minute after
# the last causes a minute's readings.
STEPS_A_CALL, STEPS_A_SAMPLE = 200_000, 10_000
WILD = [np.nan, np.inf, -np.inf, 0.0, -1.0, 5e-324, 65535.0, 1.8e9, 9e10, 1.8e18, 1e308, -1e308]
STEPS_S = [0.0, 1e-9, 0.01, 0.4, 0.99, 2.0, 5.5, 29.0, 59.0, 2e5, 1e10]
RATES_HZ = [0.0, 0.001, 1.0, 4.0, 25.0, 64.0, 64.0, 250.0, 250.0, 1000.0, 20_000.0]


class OverBudget(BaseException):
    """Not an Exception, which a runner would take for a stage's own fault."""


@contextmanager
def step_budget(n_samples):
    left = STEPS_A_CALL + STEPS_A_SAMPLE * n_samples

    def count(*_):
        nonlocal left
        if (left := left - 1) < 0:
            raise OverBudget(f"for {n_samples} samples")

    former = sys.gettrace()
    sys.settrace(count)
    try:
        yield
    finally:
        sys.settrace(former)


@pytest.fixture(scope="module", autouse=True)
def warmed():
    warm()


class Device:
    """One stream, which is often sound for a while, so that faults meet stages that are running."""

    def __init__(self, rng, clocks):
        self.rng = rng
        kind = str(rng.choice(KINDS))
        width = 0 if kind == "markers" else int(rng.choice([1, 1, 3, 4]))
        declared_hz = float(rng.choice(RATES_HZ)) if kind in WAVEFORMS else 0.0
        self.stream = Stream(kind, ("Fz", "Cz", "Pz", "Oz")[:width], declared_hz)
        self.period_s = 1 / (declared_hz or (64.0 if kind in WAVEFORMS else 1.2))
        self.next_s = float(rng.choice([0.0, 0.0, 1000.0, -50.0, 1.7e9, 1.7e12]))
        self.revision = None
        self.clock = StreamClock("device", lambda: clocks, lambda *_: None, [kind])
        clocks.append(self.clock)

    def chunk(self):
        rng, count = self.rng, int(self.rng.choice([1, 2, 5, 32, 128, 300]))
        if rng.random() < 0.05:
            self.revision = Revision(-np.inf, rng.choice(STEPS_S) * rng.choice([1, -1]))
            self.next_s += self.revision.by_s
        with np.errstate(all="ignore"):
            stamps = self.next_s + self.period_s * np.arange(count)
            values = self._values(stamps)
            for _ in range(rng.choice([0, 0, 1, 2])):
                self._spoil(stamps)
        if abs(stamps[-1]) < 1e19 and rng.random() < 0.9:
            self.next_s = stamps[-1] + self.period_s
        labels = [] if values.shape[1] else ["cue"] * count
        return Chunk(self.stream, stamps, values, labels, self.revision)

    def _values(self, stamps):
        rng, shape = self.rng, (len(stamps), len(self.stream.channels))
        level = {"ibi": 830.0, "hr": 72.0, "temp": 33.0, "spo2": 97.0}.get(self.stream.kind, 5.0)
        values = level + np.sin(7.5 * stamps)[:, None] + rng.normal(0, 0.01, shape)
        match rng.integers(10):
            case 0:
                values[:] = rng.choice(WILD)
            case 1:
                values = np.where(rng.random(shape) < 0.1, rng.choice(WILD, shape), values)
            case 2:
                values = rng.normal(0, 10.0 ** rng.integers(-30, 30), shape)
        return values

    def _spoil(self, stamps):
        rng, at = self.rng, self.rng.choice([0, self.rng.integers(len(stamps))])
        rest, step_s = stamps[at:], rng.choice(STEPS_S) * rng.choice([1, 1, -1])
        match rng.integers(8):
            case 0:
                rest[:] = rest[0]
            case 1:
                rest += step_s
            case 2:
                rest[0] = rng.choice(WILD)
            case 3:
                rest[:] = rng.choice(WILD)
            case 4:
                rest += step_s * rng.random(len(rest))
            case 5:
                rest += step_s * (np.arange(len(rest)) // rng.choice([1, 2, 9, 50]))
            case 6:
                rest += step_s * (np.arange(len(rest)) // rng.choice([1, 9]) % 2)
            case 7:
                rng.shuffle(rest)


def play(seed):
    """Yield the events of each call. Odd seeds put stamps through a live stream's clock."""
    rng, now, devices, clocks = np.random.default_rng(seed), 0.0, [], []
    participant = Participant("p", Config(), STAGES)
    for _ in range(60):
        now += float(rng.choice([0.0, 0.02, 0.5, 0.5, 1.0, 3.0, 12.0]))
        action = rng.choice(["open", "feed", "watch", "close"], p=[0.08, 0.74, 0.14, 0.04])
        device = devices[rng.integers(len(devices))] if devices else None
        if action == "open" or device is None:
            device = Device(rng, clocks)
            if all(other.stream.kind != device.stream.kind for other in devices):
                devices.append(device)
                yield participant.open(device.stream, now)
            continue
        chunk = device.chunk() if action == "feed" else ()
        with step_budget(len(chunk)):
            if action == "feed":
                if seed % 2:
                    times = device.clock.convert(chunk.times, now)
                    chunk = replace(chunk, times=times, revision=device.clock.revision)
                events = participant.feed(chunk, now)
            elif action == "close":
                devices.remove(device)
                events = participant.close(device.stream, now)
            else:
                events = participant.watch(now)
        yield events
    with step_budget(0):
        events = participant.finish()
    yield events


def numbers(value):
    if isinstance(value, list | tuple):
        return [number for item in value for number in numbers(item)]
    return [value] if isinstance(value, float) else []


@pytest.mark.parametrize("seed", SEEDS)
def test_any_input_takes_bounded_work_breaks_no_stage_and_gives_finite_numbers(seed):
    events = [event for some in play(seed) for event in some]
    assert [event.seq for event in events] == list(range(1, len(events) + 1))
    assert not [e.message for e in events if e.type == "stream" and e.status == "error"]
    for event in events:
        assert all(map(math.isfinite, numbers(msgspec.structs.astuple(event)))), event


def drive(stream, *chunks):
    participant = Participant("p", Config(), STAGES)
    events = participant.open(stream, 0.0)
    for times, values in chunks:
        with step_budget(len(times)):
            events += participant.feed(Chunk(stream, np.array(times), np.array(values)), 0.0)
    with step_budget(0):
        return events + participant.close(stream, 0.0)


@pytest.mark.parametrize("count", [2, 64, 128, 1000, 200_000])
def test_samples_under_one_stamp_end_when_their_stream_closes(count):
    events = drive(Stream("ppg", ("green",), 64.0), (np.full(count, 5.0), np.ones((count, 1))))
    assert [event["status"] for event in of_type(events, "stream")] == ["connected", "closed"]


def test_stamps_that_freeze_leave_the_readings_before_them_alone():
    ppg = simulate(27).recording.get("ppg")
    frozen = replace(ppg, times=np.where(ppg.times < 20, ppg.times, 25.0))
    with step_budget(0):
        rates = of_type(analyze(Recording("", [frozen[: 22 * 64]])), "heart_rate")
    assert rates == of_type(analyze(Recording("", [ppg[: 20 * 64]])), "heart_rate") != []


@pytest.mark.parametrize(("kind", "value"), [("hr", 60.0), ("ibi", 1000.0)])
def test_a_stamp_in_nanoseconds_is_dropped_and_time_goes_on(kind, value):
    events = drive(
        Stream(kind, (kind,)), *(([t], [[value]]) for t in [*range(10), 1.8e18, 10.0, 11.0])
    )
    assert [rate["t"] for rate in of_type(events, "heart_rate")] == [8, 9, 10, 11]
    assert any("impossible time" in event["message"] for event in of_type(events, "stream"))


@pytest.mark.parametrize("bpm", [math.nan, math.inf])
def test_a_stages_nan_reaches_neither_state_nor_an_alert_as_valid(bpm):
    class Broken(Stage):
        kinds = frozenset({"ppg"})

        def tick(self, t):
            return [HeartRate(t=t, bpm=bpm if t > 3 else 70.0, valid=True, quality=1.0, reason="")]

    rules = [AlertRule(name="high", field="bpm", above=100, duration_s=0)]
    stages = [Broken, STAGES[-1]]
    recording = simulate(10, kinds=["ppg"]).recording
    events = list(analyze(recording, config=Config(alerts=rules), stages=stages))
    states = [event for event in events if event.type == "state"]
    assert {(state.bpm, state.bpm_valid) for state in states} == {(70, True), (0, False)}
    assert not states[-1].bpm_valid and not of_type(events, "alert")
    assert of_type(events, "heart_rate")[-1]["reason"] == "not_finite"
