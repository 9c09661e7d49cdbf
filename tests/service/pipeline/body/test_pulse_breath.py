"""Breathing from the beats alone. Every signal is simulated."""

import numpy as np
import pytest

from insula.dsp.simulate.rhythm import ecg
from insula.service.pipeline.body.pulse_breath import PulseBreathStage
from insula.service.pipeline.heart import BeatStage
from insula.service.pipeline.offline import analyze
from support.body import column
from support.chunking import events_in_chunks, of_type
from support.hearts import beat_times, irregular_times, pulses, recording, waveform

STAGES = [BeatStage, PulseBreathStage]


def ppg(beats_s, duration_s=90, **options):
    """Without the helper's wandering baseline, which is as even as a breath."""
    wave = pulses(beats_s, duration_s, **options)
    return wave - 0.2 * np.sin(1.4 * np.arange(len(wave)) / 64)


def run(*chunks, stages=STAGES):
    return list(analyze(recording(*chunks), stages=stages))


def assert_reads(events, per_min, source, start_s=50, end_s=1e9):
    valid = column(events, "respiration", "valid", start_s, end_s)
    rates = column(events, "respiration", "breaths_per_min", start_s, end_s)
    assert valid.mean() > 0.8
    assert rates[valid] == pytest.approx(per_min, abs=0.8)
    assert set(column(events, "respiration", "source", start_s, end_s)) == {source}


@pytest.mark.parametrize("per_min", [4.5, 6, 15])
def test_the_spacing_of_pulses_shows_the_breath(per_min):
    events = run(waveform("ppg", ppg(beat_times(90, breaths_per_min=per_min)), 64.0))
    assert_reads(events, per_min, "ppg")
    assert set(column(events, "respiration", "reason", 0, 20)) == {"warming_up"}


@pytest.mark.parametrize("kind", ["ppg", "ecg"])
def test_the_size_of_beats_shows_it_when_their_spacing_does_not(kind):
    beats_s = beat_times(90, bpm=100, variability=0)
    wave = ppg(beats_s)
    if kind == "ecg":
        wave = ecg(beats_s, 90, np.random.default_rng(0), rate_hz=128.0)[:, 0]
    times_s = np.linspace(0, 90, len(wave), endpoint=False)
    wave *= 1 + 0.15 * np.sin(2 * np.pi * 28 / 60 * times_s)
    assert_reads(run(waveform(kind, wave, len(wave) / 90)), 28, kind)


def test_a_change_of_pace_is_followed_within_the_minute():
    beats_s = beat_times(160, breaths_per_min=np.repeat([15.0, 6.0], [70, 90]))
    events = run(waveform("ppg", ppg(beats_s, 160), 64.0))
    assert_reads(events, 15, "ppg", 50, 70)
    assert_reads(events, 6, "ppg", 120)


@pytest.mark.parametrize("beats_s", [beat_times(90, variability=0), irregular_times(90)])
def test_beats_with_no_breath_in_them_give_no_rate(beats_s):
    events = run(waveform("ppg", ppg(beats_s), 64.0))
    assert not column(events, "respiration", "valid").any()


def test_a_belt_is_preferred_until_it_stops():
    belt = waveform("resp", np.sin(2 * np.pi * 14 / 60 * np.arange(500) / 10), 10.0)
    events = run(waveform("ppg", ppg(beat_times(110), 110), 64.0), belt, stages=None)
    assert_reads(events, 14, "resp", 30, 50)
    assert_reads(events, 14, "ppg", 80)


def test_chunking_does_not_matter():
    worn = recording(waveform("ppg", ppg(beat_times(60), 60), 64.0))
    first, second = (events_in_chunks(worn, seed, stages=STAGES) for seed in (1, 2))
    assert any(each["valid"] for each in of_type(first, "respiration"))
    assert of_type(first, "respiration") == of_type(second, "respiration")
