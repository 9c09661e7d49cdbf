"""Hearts whose beats differ in height, shape or spacing. Every signal is simulated."""

import numpy as np
import pytest

from insula.dsp.simulate.rhythm import ecg
from insula.service.pipeline.offline import analyze
from support.body import column, person
from support.hearts import beat_times, irregular_times, pulses, recording, strap, waveform
from support.protocols import block, ends, run

RATE_HZ = 130.0


def events_of(*chunks):
    return list(analyze(recording(*chunks)))


def lead(beats_s, duration_s=40):
    return ecg(beats_s, duration_s, np.random.default_rng(0), rate_hz=RATE_HZ, noise_mv=0.01)[:, 0]


def wide_complexes(beats_s, duration_s=40):
    since_s = np.arange(round(duration_s * RATE_HZ))[:, None] / RATE_HZ - beats_s
    qrs, t_wave = (
        np.exp(-0.5 * (since_s / 0.03) ** 2),
        np.exp(-0.5 * ((since_s - 0.28) / 0.06) ** 2),
    )
    return (0.4 * t_wave - 1.3 * qrs).sum(axis=1)


@pytest.mark.parametrize(
    ("bpm", "other"),
    [(50, 0.25), (72, 0.5), (150, 0.4), (72, -1.0), (72, "wide"), (72, "wide and early")],
)
def test_an_ecg_whose_every_other_beat_differs_is_read_at_its_full_rate(bpm, other):
    true_s = beat_times(40, bpm=bpm, variability=0.3)
    usual_s, other_s = true_s[::2], true_s[1::2] - 0.25 * (other == "wide and early")
    if isinstance(other, str):
        samples = lead(usual_s) + wide_complexes(other_s)
    else:
        nearest = np.abs(np.arange(40 * RATE_HZ)[:, None] / RATE_HZ - 0.1 - true_s).argmin(axis=1)
        samples = (lead(true_s) - lead(true_s[:0])) * np.where(nearest % 2, other, 1)
        samples += lead(true_s[:0])
    events = events_of(waveform("ecg", samples, RATE_HZ))
    true_s = np.sort([*usual_s, *other_s])
    assert column(events, "beat", "t", 3) == pytest.approx(true_s[true_s > 3], abs=0.08)
    assert column(events, "heart_rate", "valid", 12).all()
    assert column(events, "heart_rate", "bpm", 12) == pytest.approx(bpm, rel=0.06)


def test_tall_t_waves_and_a_pause_add_no_beats():
    true_s = beat_times(40, bpm=60)
    true_s = true_s[np.abs(true_s - 20) > 3]
    since_s = np.arange(40 * RATE_HZ)[:, None] / RATE_HZ - true_s
    samples = lead(true_s) + 0.8 * np.exp(-0.5 * ((since_s - 0.27) / 0.045) ** 2).sum(axis=1)
    beats_s = column(events_of(waveform("ecg", samples, RATE_HZ)), "beat", "t")
    assert beats_s == pytest.approx(true_s, abs=0.01)


@pytest.mark.parametrize("source", ["ibi", "ppg"])
def test_an_irregular_rhythm_has_no_variability_or_arousal(source):
    true_s = irregular_times(150)
    chunk = strap(true_s) if source == "ibi" else waveform("ppg", pulses(true_s, 150), 64.0)
    events = events_of(chunk)
    assert not column(events, "hrv", "valid").any()
    assert not column(events, "hrv", "coherence_valid").any()
    assert set(column(events, "hrv", "reason", 40)) == {"irregular"}
    assert set(column(events, "arousal", "reason", 40)) == {"irregular"}
    assert column(events, "beat", "valid").mean() > 0.7


def test_the_skin_alone_gives_arousal_until_the_rhythm_is_regular_again():
    true_s = np.r_[beat_times(100), 100 + irregular_times(80), 180 + beat_times(140, seed=1)]
    events = events_of(strap(true_s), *person(np.zeros(320), ["eda"]).chunks)
    assert column(events, "arousal", "valid").all()
    assert set(column(events, "arousal", "signals", 130, 180)) == {"skin"}
    assert set(column(events, "arousal", "signals", 280)) == {"heart+skin"}
    assert not column(events, "hrv", "valid", 125, 200).any()
    assert column(events, "hrv", "valid", 240).all()
    assert column(events, "hrv", "rmssd_ms", 240).max() < 50


@pytest.mark.parametrize(("bpm", "breaths_per_min", "swing"), [(90, 24, 0.2), (72, 18, 0.15)])
def test_a_childs_deep_swing_is_left_alone(bpm, breaths_per_min, swing):
    rng, true_s, breaths = np.random.default_rng(0), [0.0], 0.0
    while true_s[-1] < 200:
        ibi_s = 60 / bpm * (1 + swing * np.sin(2 * np.pi * breaths) + rng.normal(0, 0.025))
        breaths += ibi_s * breaths_per_min / 60 * rng.uniform(0.7, 1.3)
        true_s.append(true_s[-1] + ibi_s)
    events = events_of(strap(np.array(true_s)))
    assert column(events, "hrv", "valid", 40).all()
    assert column(events, "hrv", "rmssd_ms", 40).min() > 110


def test_only_the_irregular_block_loses_its_variability():
    true_s = np.r_[0, beat_times(60), 60 + irregular_times(65)]
    first, second = ends(run(recording(strap(true_s)), block("a", 60), block("b", 60)))
    assert (first.rmssd_ms_valid, first.sdnn_ms_valid) == (True, True)
    assert not any((second.rmssd_ms_valid, second.sdnn_ms_valid, second.coherence_valid))
    assert second.bpm_valid
