import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from insula.service.config import Config
from insula.service.events.base import encode
from insula.service.events.heart import HeartRate
from insula.service.pipeline.offline import analyze, blocks
from insula.service.pipeline.participant import Participant
from insula.service.pipeline.stage import Stage
from insula.service.pipeline.stages import STAGES
from insula.service.signals import Chunk, Recording, Stream
from insula.service.sources.simulator import WRISTBAND, simulate
from support.chunking import events_in_chunks, of_type
from support.service import run_python

# These tell of arrival and of the wall clock, and so may differ with the order of arrival.
OF_THE_MOMENT = {"state", "stream", "alert"}


@pytest.fixture(scope="module")
def person():
    return simulate(100, kinds=(*WRISTBAND, "resp", "spo2", "pupil", "eeg"), activity=0.1).recording


def cut(recording, end_s):
    return replace(recording, chunks=[c[: c.times.searchsorted(end_s)] for c in recording.chunks])


def readings(events):
    events = list(events)
    return {type_: of_type(events, type_) for type_ in {e.type for e in events} - OF_THE_MOMENT}


@pytest.mark.parametrize("seed", [1, 2])
def test_readings_do_not_depend_on_chunking_or_on_which_stream_is_ahead(person, seed):
    expected = readings(analyze(person))
    assert {"heart_rate", "beat", "hrv", "eeg_bands", "eda", "arousal", "marker"} <= expected.keys()
    assert readings(events_in_chunks(person, seed)) == expected


def test_nothing_looks_ahead(person):
    whole, part = readings(analyze(person)), readings(analyze(cut(person, 80)))
    # It sums up a recording because that has ended, which the whole one has not.
    assert [summary["t"] for summary in part.pop("spot_check")] == [pytest.approx(80, abs=0.1)]
    for type_, events in part.items():
        settled = [event for event in events if event["t"] < (79 if type_ == "beat" else 80)]
        assert settled == whole[type_][: len(settled)]


def test_events_are_numbered_and_state_comes_one_to_ten_times_a_second(person):
    events = list(analyze(person))
    assert [event.seq for event in events] == list(range(1, len(events) + 1))
    steps = np.diff([event.t for event in events if event.type == "state"])
    assert steps.min() >= 0.1 and steps[3:].max() <= 1.1 and steps.mean() <= 1.001
    assert [event for event in events if event.type == "state"][-1].simulated


def test_acceleration_is_put_on_the_clock_of_the_ppg():
    ppg_s, acc_s = np.arange(640) / 64, 3 + np.arange(200) / 50
    acc_g = np.column_stack([np.sin(acc_s), np.cos(acc_s), 0 * acc_s])
    ppg = Chunk(Stream("ppg", ("g",), 64), ppg_s, np.ones((640, 1)))
    recording = Recording("", [ppg, Chunk(Stream("acc", tuple("xyz"), 50, "g"), acc_s, acc_g)])
    aligned = np.vstack([b.acc_g for b in blocks(recording) if b.stream.kind == "ppg"])
    inside = (ppg_s > 3.05) & (ppg_s < 6.95)
    expected = np.interp(ppg_s[inside] - 1 / 50, acc_s, acc_g[:, 0])
    np.testing.assert_allclose(aligned[inside, 0], expected, atol=1e-9)
    assert np.isnan(aligned[(ppg_s < 2.95) | (ppg_s > 7.05)]).all() and len(aligned) == 640


@pytest.mark.parametrize("one_g", [1, 9.81, 64, 1000, 16384])
def test_acceleration_of_unknown_unit_comes_out_in_g(one_g):
    acc = simulate(5).recording.get("acc")
    unknown = Chunk(replace(acc.stream, unit=""), acc.times, acc.values * one_g)
    values = np.vstack([block.values for block in blocks(Recording("", [unknown]))])
    np.testing.assert_allclose(values, acc.values, rtol=1e-3)


def test_state_turns_invalid_within_3_s_of_the_signal_stopping_and_then_resumes():
    ppg = simulate(50).recording.get("ppg")
    participant = Participant("p", Config(), STAGES)
    events = participant.open(ppg.stream, 0) + participant.feed(ppg[: 20 * 64], 20)
    assert of_type(events, "state")[-1]["bpm_valid"]
    silence = [event for now in np.arange(20.4, 23, 0.5) for event in participant.watch(now)]
    assert not of_type(silence, "state")[-1]["bpm_valid"]
    assert [event["status"] for event in of_type(silence, "stream")] == ["stale"]
    back = participant.feed(ppg[30 * 64 :], 50)
    assert of_type(back, "state")[-1]["bpm_valid"]
    assert [event["status"] for event in of_type(back, "stream")] == ["resumed", "discontinuity"]


def test_a_second_replay_on_an_earlier_clock_gives_the_same_readings():
    ppg = simulate(70).recording.get("ppg")
    participant = Participant("p", Config(), STAGES)
    runs = []
    for now in (0, 1):
        again = Chunk(replace(ppg.stream), ppg.times, ppg.values)
        events = participant.open(again.stream, now) + participant.feed(again, now)
        runs.append(events + participant.close(again.stream, now))
    for type_ in ("heart_rate", "hrv"):
        assert of_type(runs[0], type_) == of_type(runs[1], type_) != []
    assert any(state["bpm_valid"] for state in of_type(runs[1], "state"))


def test_a_stage_that_raises_is_reset_and_reported_and_the_others_go_on():
    restarts = []

    class Fragile(Stage):
        kinds = frozenset({"ppg"})

        def feed(self, block):
            restarts.append(block.restart)
            if block.times[0] <= 12.5 < block.times[-1]:
                raise ZeroDivisionError("planted")
            return ()

    recording = simulate(30).recording
    events = list(analyze(recording, stages=[Fragile, *STAGES]))
    errors = [event for event in of_type(events, "stream") if event["status"] == "error"]
    assert [error["message"] for error in errors] == [
        "Fragile failed, and was reset: ZeroDivisionError: planted"
    ]
    assert sum(restarts) == 2 and len(restarts) > 25
    assert readings(events) == readings(analyze(recording))


def test_a_chest_straps_packet_sent_twice_adds_no_beat():
    stream = Stream("ibi", ("rr",))
    packets = [Chunk(stream, np.full(2, 1.6 * n), np.full((2, 1), 0.8)) for n in range(1, 9)]
    participant = Participant("p", Config(), STAGES)
    events = participant.open(stream, 0)
    for packet in [*packets[:4], packets[3], packets[2], *packets[4:]]:
        events += participant.feed(packet, 0)
    assert [beat["ibi_ms"] for beat in of_type(events, "beat")] == [800] * 16


def test_a_number_that_is_not_finite_never_reaches_the_json():
    event = HeartRate(t=1.0, valid=True, quality=np.float64(1), reason="", bpm=float("nan"))
    written = json.loads(encode(event))
    assert (written["bpm"], written["valid"], written["reason"]) == (0, False, "not_finite")


def test_warming_leaves_no_kernel_to_load_while_serving():
    loaded_late = run_python("""
        import gc
        from insula.service.pipeline.offline import analyze
        from insula.service.pipeline.warm import warm
        from insula.service.signals import KINDS
        from insula.service.sources.simulator import simulate

        def loaded():
            kernels = [o for o in gc.get_objects() if type(o).__name__ == 'CPUDispatcher']
            return {(k.py_func.__qualname__, s) for k in kernels for s in k.signatures}

        recording = simulate(70, kinds=KINDS, activity=0.1).recording
        warm()
        before = loaded()
        assert before and list(analyze(recording))
        print(loaded() - before)
    """)
    assert loaded_late == "set()"


@pytest.mark.parametrize(("rate_hz", "n_notices"), [(25, 1), (130, 0)])
def test_a_slow_ecg_is_taken_with_a_notice(rate_hz, n_notices):
    times = np.arange(5 * rate_hz) / rate_hz
    ecg = Chunk(Stream("ecg", ("ecg",), rate_hz), times, np.sin(np.pi * times)[:, None] ** 20)
    told = [event["message"] for event in of_type(analyze(Recording("", [ecg])), "stream")]
    assert sum("send 100 Hz or more" in message for message in told) == n_notices


def test_a_second_process_compiles_the_stages_that_it_is_given_into_the_cache(tmp_path):
    line = [sys.executable, "-m", "insula.service.pipeline.warm", "OpticsStage"]
    subprocess.run(line, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True)
    compiled = {path.name.partition(".")[0] for path in tmp_path.rglob("*.nbc")}
    assert compiled == {"optics", "median"}
