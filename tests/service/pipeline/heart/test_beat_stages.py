import numpy as np
import pytest

from insula.dsp.simulate.rhythm import ecg
from insula.service.pipeline import heart
from insula.service.pipeline.offline import analyze
from insula.service.signals import Chunk
from support.chunking import events_in_chunks, of_type
from support.hearts import (
    beat_times,
    interval_errors_ms,
    points,
    pulses,
    recording,
    strap,
    waveform,
)

STAGES = [stage for stage in heart.STAGES if stage is not heart.HeartRateStage]
TRUE_S = beat_times(90)
PPG = waveform("ppg", pulses(TRUE_S + 0.2, 90), 64.0)
ECG = waveform("ecg", ecg(TRUE_S, 90, np.random.default_rng(0), rate_hz=130.0), 130.0)
STRAP = strap(TRUE_S)


def run(type_, *chunks):
    events = list(analyze(recording(*chunks), stages=STAGES))
    assert not [each for each in of_type(events, "stream") if each["status"] == "error"]
    return of_type(events, type_)


def errors_ms(beats):
    return interval_errors_ms(
        [(each["t"], each["ibi_ms"], each["valid"]) for each in beats], TRUE_S
    )


def first_valid_s(events, flag):
    return next(event["t"] for event in events if event[flag])


def test_every_stage_warms():
    for stage in STAGES:
        assert stage.warm() is None


@pytest.mark.parametrize("chunks", [(PPG,), (PPG, STRAP), (PPG, STRAP, ECG)])
def test_beats_come_from_the_best_source_only(chunks):
    beats = run("beat", *chunks)
    assert {beat["source"] for beat in beats if beat["t"] > 2} == {chunks[-1].stream.kind}
    assert len(beats) == pytest.approx(len(TRUE_S), abs=1)
    assert len(errors_ms(beats)) > 0.93 * len(TRUE_S)
    assert errors_ms(beats).max() < 10


@pytest.mark.parametrize("fault", ["stops", "falls off"])
def test_the_pulse_takes_over_from_a_failed_ecg(fault):
    loose = np.where(ECG.times < 40, ECG.values[:, 0], np.random.default_rng(0).random(len(ECG)))
    beats = run("beat", PPG, ECG[: 40 * 130] if fault == "stops" else waveform("ecg", loose, 130.0))
    from_ppg = [beat for beat in beats if beat["source"] == "ppg"]
    assert 40 < from_ppg[0]["t"] < 52
    assert from_ppg[0]["reason"] == "switched"
    assert all(beat["valid"] for beat in from_ppg[1:-1])
    assert errors_ms(beats).max() < 10
    assert (np.diff([beat["t"] for beat in beats]) > 0).all()


@pytest.mark.parametrize("chunks", [(PPG,), (ECG,), (STRAP,), (PPG, ECG)])
def test_chunking_does_not_matter(chunks):
    first, second = (events_in_chunks(recording(*chunks), seed, stages=STAGES) for seed in (1, 2))
    assert of_type(first, "hrv")
    for type_ in ("beat", "hrv", "heart_rate"):
        assert of_type(first, type_) == of_type(second, type_)


@pytest.mark.parametrize("whole", [PPG, STRAP])
def test_a_chunk_sent_twice_or_swapped_adds_no_beats(whole):
    packets = np.array_split(np.arange(len(whole)), 90)
    packets[60], packets[61] = packets[61], packets[60]
    order = np.concatenate([*packets[:31], *packets[30:]])
    beats = run("beat", Chunk(whole.stream, whole.times[order], whole.values[order]))
    assert len(TRUE_S) - 4 <= len(beats) <= len(TRUE_S) + 1
    assert errors_ms(beats).max() < 10


@pytest.mark.parametrize("lost_s", [0.01, 0.7, 8.0])
def test_no_interval_is_taken_across_lost_samples(lost_s):
    values = np.where((PPG.times >= 40) & (PPG.times < 40 + lost_s), np.nan, PPG.values[:, 0])
    beats = run("beat", waveform("ppg", values, 64.0))
    valid = [beat for beat in beats if beat["valid"]]
    assert all(b["t"] < 40 or b["t"] - b["ibi_ms"] / 1000 > 40 + lost_s for b in valid)
    assert sum(beat["t"] > 55 for beat in valid) >= (TRUE_S > 55).sum() - 2


@pytest.mark.parametrize("chunk", [ECG, STRAP])
def test_a_chest_strap_alone_gives_a_heart_rate(chunk):
    rates = run("heart_rate", chunk)
    assert np.diff([rate["t"] for rate in rates]) == pytest.approx(1)
    assert len(rates) >= 80
    for rate in rates[2:]:
        inside_s = TRUE_S[np.abs(TRUE_S - rate["t"] + 4) < 4]
        assert rate["valid"]
        assert rate["bpm"] == pytest.approx(60 / np.diff(inside_s).mean(), abs=2)


def test_a_stated_rate_is_passed_on_unless_it_is_impossible():
    rates = run("heart_rate", points("hr", np.arange(30), [72] * 20 + [0] * 10))
    assert {(rate["bpm"], rate["valid"]) for rate in rates if rate["t"] < 20} == {(72, True)}
    assert {rate["reason"] for rate in rates if rate["t"] >= 20} == {"no_pulse"}


def test_the_rate_is_left_to_the_tracker_while_ppg_flows():
    assert run("heart_rate", PPG, ECG) == []


def test_each_measure_waits_for_the_length_that_it_needs():
    events = run("hrv", strap(beat_times(300)))
    assert np.diff([event["t"] for event in events]) == pytest.approx(5)
    needs_s = {"valid": 30, "coherence_valid": 40, "sdnn_valid": 60, "hf_valid": 60}
    needs_s |= {"lf_valid": 120, "sdann_valid": 180, "vlf_valid": 270}
    for flag, need_s in needs_s.items():
        assert need_s < first_valid_s(events, flag) < need_s + 10, flag


def test_variability_from_pulses_is_that_of_the_true_beats():
    last = run("hrv", PPG)[-1]
    true_ms = 1000 * np.diff(TRUE_S)
    assert last["rmssd_ms"] == pytest.approx(np.sqrt(np.mean(np.diff(true_ms) ** 2)), abs=2)
    assert last["sdnn_ms"] == pytest.approx(true_ms.std(), abs=2)


def test_nothing_stays_valid_once_the_pulse_is_gone():
    events = run("hrv", waveform("ppg", np.r_[PPG.values[:, 0], np.zeros(64 * 20)], 64.0))
    assert events[-5]["valid"]
    assert events[-1]["reason"] == "no_beats"
    assert not any(value for name, value in events[-1].items() if name.endswith("valid"))


def test_a_long_gap_restarts_the_spectrum_but_not_the_statistics():
    whole = strap(beat_times(200))
    kept = np.abs(whole.times - 160) > 8
    last = run("hrv", Chunk(whole.stream, whole.times[kept], whole.values[kept]))[-1]
    assert (last["valid"], last["sdnn_valid"], last["hf_valid"]) == (True, True, False)


def test_slow_breathing_raises_the_coherence_in_state():
    breaths = np.r_[np.random.default_rng(0).uniform(9, 24, 30).repeat(4), np.full(120, 5.5)]
    states = run("state", strap(beat_times(240, breaths_per_min=breaths)))
    before, after = (next(each for each in states if each["t"] > t) for t in (115, 230))
    assert before["coherence_valid"]
    assert after["coherence_valid"]
    assert before["coherence"] < 0.55 < 0.85 < after["coherence"]
