"""Beats from a wrist that moves, or whose sensor changes its gain. Every signal is simulated."""

import numpy as np
import pytest

from insula.dsp.heart.beats import BeatDetector
from insula.dsp.simulate.wrist import wrist
from insula.service.pipeline import heart
from insula.service.pipeline.offline import analyze
from support.body import column
from support.chunking import events_in_chunks, in_chunks, of_type
from support.hearts import beat_times, interval_errors_ms, pulses, recording, waveform

WALK = np.r_[np.zeros(15), np.full(60, 0.4)]
TRUE_S = beat_times(70, bpm=100)
# From a beat to its pulse's steepest rise.
LAG_S = 0.2


def walking(beats_s=TRUE_S, noise_counts=0.0, signs=(1,)):
    rng = np.random.default_rng(0)
    worn = wrist(beats_s, 70, rng, activity=WALK)
    ppg = worn.ppg * signs + rng.normal(0, noise_counts, (len(worn.ppg), len(signs)))
    return recording(waveform("ppg", ppg, 64.0), waveform("acc", worn.acc_g, 32.0))


def beats_of(worn, *fields):
    events = list(analyze(worn, stages=heart.STAGES))
    return [column(events, "beat", field, 25, 68) for field in fields]


@pytest.mark.parametrize("signs", [(1,), (-1, 1)])
def test_pulses_that_come_out_clean_are_valid_in_movement(signs):
    times_s, ibi_ms, valid = beats_of(walking(signs=signs), "t", "ibi_ms", "valid")
    assert valid.mean() > 0.8
    assert interval_errors_ms(np.c_[times_s - LAG_S, ibi_ms, valid], TRUE_S).max() < 8


def test_noisy_pulses_are_followed_but_invalid_and_say_how_far_off_they_are():
    times_s, reasons, expected_ms = beats_of(
        walking(noise_counts=60), "t", "reason", "timing_error_ms"
    )
    assert set(reasons) == {"motion"}
    nearest = np.abs(times_s[:, None] - LAG_S - TRUE_S).argmin(axis=1)
    assert np.mean(np.diff(nearest) == 1) > 0.95
    assert 0.5 < 1000 * np.std(times_s - TRUE_S[nearest]) / np.median(expected_ms) < 2


def test_no_beat_is_made_up_where_a_pulse_is_missing():
    times_s, valid = beats_of(walking(np.delete(TRUE_S, 80)), "t", "valid")
    assert np.abs(times_s - LAG_S - TRUE_S[80]).min() > 0.4
    assert not valid[np.abs(times_s - LAG_S - TRUE_S[81]).argmin()]


def test_chunking_does_not_matter_in_movement():
    worn = walking(noise_counts=10)
    first, second = (events_in_chunks(worn, seed, stages=heart.STAGES) for seed in (1, 2))
    assert of_type(first, "beat") == of_type(second, "beat")


@pytest.mark.parametrize(("rate_hz", "gain"), [(25.0, 1.25), (64.0, 0.6), (200.0, 1.02)])
def test_a_step_in_gain_spoils_only_the_beats_that_it_touches(rate_hz, gain):
    true_s, steps_s = beat_times(60), np.arange(7.0, 60, 7)
    ppg = 20_000 + 100 * pulses(true_s, 60, rate_hz)
    ppg *= gain ** (steps_s.searchsorted(np.arange(len(ppg)) / rate_hz) % 2)
    parts = in_chunks(BeatDetector("ppg", rate_hz).process, ppg, seed=0, longest=300)
    beats = [beat for part in parts for beat in part]
    assert beats == BeatDetector("ppg", rate_hz).process(ppg)
    assert interval_errors_ms([(b.time_s, b.ibi_ms, b.valid) for b in beats], true_s).max() < 10
    for beat in beats[4:]:
        ends_s = np.array([beat.time_s - beat.ibi_ms / 1000, beat.time_s])
        assert beat.valid or np.abs(ends_s[:, None] - steps_s).min() < 0.1 + 2 / rate_hz
