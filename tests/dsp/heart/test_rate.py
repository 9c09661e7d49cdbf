import re
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from insula.dsp.errors import InputError
from insula.dsp.heart.rate import HeartRateMonitor
from insula.dsp.simulate.wrist import wrist
from support.chunking import in_chunks
from support.hearts import pulses

RATE_HZ = 64
METHODS = ["tracker", "healt"]


def wearer(bpm, duration_s=60, *, rate_hz=RATE_HZ, seed=0, **options):
    """A wristband on a heart at `bpm`, which is one value or one for each second."""
    rng = np.random.default_rng(seed)
    count = np.r_[0, np.cumsum(np.broadcast_to(bpm, duration_s)) / 60]
    beats_s = np.interp(np.arange(0, count[-1]), count, np.arange(duration_s + 1))
    beats_s += rng.normal(0, 0.004, len(beats_s))
    return wrist(beats_s, duration_s, rng, ppg_rate_hz=rate_hz, acc_rate_hz=rate_hz, **options)


def read(ppg, acc=None, missing=None, *, rate_hz=RATE_HZ, method="tracker"):
    n_channels = np.shape(ppg)[1] if np.ndim(ppg) == 2 else 1
    return HeartRateMonitor(rate_hz, n_channels, method).process(ppg, acc, missing)


def rates(readings):
    return np.array([reading.bpm for reading in readings])


def assert_tracks(readings, bpm, tolerance=1.5, valid_share=0.9):
    assert rates(readings) == pytest.approx(bpm, abs=tolerance)
    assert np.mean([reading.valid for reading in readings]) >= valid_share


def seconds(start_s, end_s):
    return slice(round(start_s * RATE_HZ), round(end_s * RATE_HZ))


@pytest.mark.parametrize("rate_hz", [25, 29.97, 64, 125, 1000])
def test_a_reading_ends_each_second_from_the_eighth(rate_hz):
    readings = read(wearer(72, 20, rate_hz=rate_hz).ppg, rate_hz=rate_hz)
    times = np.array([reading.sample for reading in readings]) / rate_hz
    early_s = np.arange(8, 8 + len(times)) - times
    assert len(times) >= 12
    assert np.all((early_s > 0) & (early_s < 1.001 / rate_hz))
    assert_tracks(readings, 72)


@pytest.mark.parametrize("bpm", [36, 45, 60, 90, 130, 180, 218])
def test_the_whole_range_without_an_accelerometer(bpm):
    assert_tracks(read(wearer(bpm).ppg), bpm, tolerance=2)


@pytest.mark.parametrize("bpm", [40, 60, 75, 120, 200])
def test_a_signal_generators_sine(bpm):
    sine = np.sin(2 * np.pi * bpm / 60 * np.arange(40 * RATE_HZ) / RATE_HZ)
    assert_tracks(read(sine), bpm, valid_share=0.8)


@pytest.mark.parametrize("method", METHODS)
def test_follows_a_run_whose_artefact_is_larger_than_the_pulse(method):
    bpm = np.linspace(105, 150, 120)
    band = wearer(bpm, 120, activity=1.0)
    assert band.ppg.std() > 1.5 * wearer(bpm, 120).ppg.std()
    means = np.convolve(bpm, np.ones(8) / 8, "valid")
    assert_tracks(read(band.ppg, band.acc_g, method=method)[5:], means[5:], tolerance=2.5)


@pytest.mark.parametrize("method", METHODS)
def test_chunking_changes_nothing(method):
    band = wearer(110, 30, activity=0.6)
    band.acc_g[seconds(10, 14)] = np.nan
    missing = np.random.default_rng(0).random(len(band.ppg)) < 0.02
    monitor = HeartRateMonitor(RATE_HZ, method=method)
    pieces = in_chunks(monitor.process, band.ppg, band.acc_g, missing, seed=1)
    whole = read(band.ppg, band.acc_g, missing, method=method)
    assert [reading for piece in pieces for reading in piece] == whole


@pytest.mark.parametrize(
    ("gain", "offset", "acc_unit"), [(-1, 1e7, 1), (1e-9, 0, 9.81), (1e6, -5, 1000)]
)
def test_polarity_offset_and_units_change_nothing(gain, offset, acc_unit):
    band = wearer(125, activity=0.8)
    changed = read(gain * band.ppg + offset, acc_unit * band.acc_g)
    assert rates(changed) == pytest.approx(rates(read(band.ppg, band.acc_g)), abs=0.01)


def others(kind, n_samples):
    rng = np.random.default_rng(3)
    noise = rng.normal(size=n_samples)
    return {
        "noise": 5000 * noise,
        "ambient": np.cumsum(noise) + 300 * (np.arange(n_samples) // 700 % 2),
        "flat": np.zeros(n_samples),
        "saturated": np.minimum(1000 * noise + 5000, 4095),
        "lost": np.full(n_samples, np.nan),
    }[kind]


@pytest.mark.parametrize("kind", ["noise", "ambient", "flat", "saturated", "lost"])
def test_finds_the_pulse_on_the_second_channel(kind):
    pulse = wearer(68).ppg[:, 0]
    assert_tracks(read(np.c_[others(kind, len(pulse)), pulse]), 68)


def test_channels_of_opposite_polarity_do_not_cancel():
    pulse = wearer(68).ppg
    assert_tracks(read(np.hstack([pulse, -pulse] * 4)), 68)


@pytest.mark.parametrize("bpm", [50, 62, 80])
@pytest.mark.parametrize("second_wave", [0.7, 0.95])
def test_a_strong_second_wave_then_motion_does_not_double_the_rate(bpm, second_wave):
    activity = np.zeros(60)
    activity[25:27] = 2.5
    band = wearer(bpm, activity=activity, second_wave=second_wave)
    for acc in (band.acc_g, None):
        assert_tracks(read(band.ppg, acc), bpm, tolerance=5, valid_share=0.75)


@pytest.mark.parametrize(
    ("method", "before", "after"),
    [("tracker", 70, 140), ("tracker", 150, 75), ("tracker", 60, 95), ("healt", 60, 95)],
)
def test_leaves_a_rate_that_is_no_longer_there(method, before, after):
    readings = read(wearer(np.repeat([before, after], 50), 100).ppg, method=method)
    assert_tracks(readings[58:], after)


def test_healt_is_not_valid_while_it_follows_a_harmonic():
    readings = read(wearer(np.repeat([150, 75], 50), 100).ppg, method="healt")[58:]
    assert rates(readings) == pytest.approx(150, abs=2)
    assert not any(reading.valid for reading in readings)


@pytest.mark.parametrize("bpm", [20, 26, 30, 33, 235, 260, 300])
@pytest.mark.parametrize("shape", ["pulse", "narrow", "sine"])
def test_a_rate_outside_the_range_is_never_folded_into_it(bpm, shape):
    phase = bpm / 60 * np.arange(60 * RATE_HZ) / RATE_HZ
    ppg = {
        "pulse": lambda: wearer(bpm).ppg,
        "narrow": lambda: np.exp(-0.5 * ((phase % 1 - 0.5) * max(60 / bpm, 0.5) / 0.07) ** 2),
        "sine": lambda: np.sin(2 * np.pi * phase),
    }[shape]()
    assert not any(reading.valid for reading in read(ppg))


@pytest.mark.parametrize("bpm", [22, 30, 240])
def test_a_clear_pulse_outside_the_range_is_not_blamed_on_the_sensor(bpm):
    readings = read(wearer(bpm).ppg)
    outside = [reading for reading in readings if reading.reason == "out_of_range"]
    assert len(outside) > 0.8 * len(readings)
    assert all(rates(outside) < 35 if bpm < 35 else rates(outside) > 220)


def test_an_irregular_rhythm_is_counted():
    beats_s = np.cumsum(np.random.default_rng(0).uniform(0.45, 1.0, 200))
    readings = read(pulses(beats_s + 0.2, 120))
    windows = [beats_s[(beats_s > n) & (beats_s < n + 8)] for n in range(len(readings))]
    errors = np.abs(rates(readings) - [60 / np.diff(window).mean() for window in windows])
    valid = np.array([reading.valid for reading in readings])
    assert errors.mean() < 3
    assert valid.mean() > 0.4
    assert np.mean(errors[valid] <= 5) > 0.95


# The sizes of a stride's harmonics, against that of the resting pulse.
LOOSE_WATCH, SNUG_WATCH = (8, 10, 6), (0.1, 2, 0.1)


def rest_then_run(harmonics, strides_per_min):
    """A minute's rest, and two of a run that buries the pulse. Return PPG and true rates."""
    times = np.arange(180 * RATE_HZ) / RATE_HZ
    bpm = 135 - 60 * np.exp(-np.maximum(np.arange(180) - 60, 0) / 30)
    pulse = wearer(bpm, 180).ppg[:, 0]
    pulse = (pulse - pulse.mean()) / pulse.std()
    rng, running = np.random.default_rng(1), np.clip((times - 60) / 3, 0, 1)
    turns = 2 * np.pi * strides_per_min / 60 * times + 0.3 * np.sin(times / 3)
    stride = sum(size * np.sin(n * turns + n**2) for n, size in enumerate(harmonics, start=1))
    ppg = (1 - 0.9 * running) * pulse + running * (stride + rng.normal(0, 0.5, len(times)))
    return ppg, bpm[3:-4]


@pytest.mark.parametrize("harmonics", [LOOSE_WATCH, SNUG_WATCH], ids=["loose", "snug"])
@pytest.mark.parametrize("strides_per_min", [76, 80, 84])
def test_a_stride_does_not_pass_for_the_pulse_without_an_accelerometer(harmonics, strides_per_min):
    ppg, bpm = rest_then_run(harmonics, strides_per_min)
    readings = read(ppg)
    valid = np.array([reading.valid for reading in readings])
    assert valid[3:52].all()
    assert rates(readings)[valid] == pytest.approx(bpm[valid], abs=10)


def test_exercise_is_noticed_from_the_pulse_wave_alone():
    assessed = HeartRateMonitor(RATE_HZ).assess(rest_then_run(LOOSE_WATCH, 80)[0])
    assert not any(each.exercising for each in assessed[:52])
    assert all(each.exercising for each in assessed[75:])


def test_a_sensor_that_starts_off_the_skin_learns_the_size_of_the_pulse():
    ppg = wearer(80, 100).ppg
    ppg[seconds(0, 60)] = np.random.default_rng(0).normal(2000, 0.5, (60 * RATE_HZ, 1))
    assert_tracks(read(ppg)[65:], 80)


def test_a_brighter_light_is_not_taken_for_a_stride():
    ppg = wearer(72, 120).ppg
    ppg[seconds(60, 120)] *= 5
    readings, exercising = zip(*HeartRateMonitor(RATE_HZ).assess(ppg), strict=True)
    assert_tracks(readings[70:], 72)
    assert not any(exercising)


def test_acceleration_may_come_and_go():
    band = wearer(120, 100, activity=0.9)
    band.acc_g[seconds(30, 36)] = band.acc_g[seconds(60, 80)] = np.nan
    assert_tracks(read(band.ppg, band.acc_g)[3:], 120, tolerance=3, valid_share=0.8)


def coloured(colour, n_samples, n_channels):
    white = np.random.default_rng(5).normal(size=(n_samples, n_channels))
    if colour == "band":
        return signal.lfilter(*signal.butter(2, (0.5, 4), "bandpass", fs=25), white, axis=0)
    slope = {"white": 0, "pink": 0.5, "brown": 1}[colour]
    spectrum = np.fft.rfft(white, axis=0)
    return np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1)[:, None] ** slope, axis=0)


@pytest.mark.parametrize("colour", ["white", "pink", "brown", "band"])
@pytest.mark.parametrize("n_channels", [1, 3])
def test_noise_is_never_valid(colour, n_channels):
    readings = read(coloured(colour, 25 * 900, n_channels), rate_hz=25)
    assert not any(reading.valid for reading in readings)
    assert np.mean([reading.reason == "no_pulse" for reading in readings]) > 0.8


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("level", "reason"), [(0, "flat"), (512.5, "flat"), (4095, "saturated"), (np.nan, "missing")]
)
def test_a_constant_has_no_rate(method, level, reason):
    readings = read(np.full(20 * RATE_HZ, level), method=method)
    assert {reading[1:] for reading in readings} == {(0, False, 0, reason)}


def test_a_pulse_that_is_mostly_clipped_is_saturated():
    ppg = wearer(70).ppg
    assert {reading.reason for reading in read(np.minimum(ppg, np.median(ppg)))} == {"saturated"}
    assert_tracks(read(np.minimum(ppg, np.quantile(ppg, 0.9))), 70)


@pytest.mark.parametrize(("noise", "within_s"), [(0, 3), (0.5, 8), (30, 8)])
def test_a_sensor_that_comes_off_and_goes_back_on(noise, within_s):
    ppg = wearer(80, 100).ppg
    ppg[seconds(30, 60)] = np.random.default_rng(0).normal(2000, noise, (30 * RATE_HZ, 1))
    readings = read(ppg)
    assert not any(reading.valid for reading in readings[22 + within_s : 53])
    assert_tracks(readings[62:], 80)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("value", [np.nan, np.inf, -1e300])
def test_one_corrupt_sample_is_passed_over(method, value):
    band = wearer(80, 30)
    band.ppg[900] = band.acc_g[1200] = value
    assert_tracks(read(band.ppg, band.acc_g, method=method), 80)


def test_a_long_loss_is_invalid_and_keeps_the_last_rate():
    ppg = wearer(80).ppg
    missing = np.zeros(len(ppg), bool)
    missing[seconds(20, 24)] = True
    readings = read(ppg, missing=missing)
    assert [reading.reason for reading in readings[15:22]] == ["missing"] * 7
    assert_tracks(readings, 80, tolerance=4, valid_share=0.75)


def test_bad_arguments_say_what_to_do():
    with pytest.raises(InputError, match="2 Hz is too slow"):
        HeartRateMonitor(2)
    with pytest.raises(InputError, match="'tracker' or 'healt'"):
        HeartRateMonitor(64, method="troika")
    with pytest.raises(ValueError, match="ppg has 10 samples, but acc has 5"):
        HeartRateMonitor(64).process(np.zeros(10), np.zeros((5, 3)))


def test_the_example_in_the_manual(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[3] / "docs" / "heart.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    band = wearer(120, 20, activity=0.9)
    np.savetxt(tmp_path / "run.csv", np.c_[band.ppg, band.acc_g], delimiter=",", header="ppg,x,y,z")
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    bpm, valid = capsys.readouterr().out.splitlines()[-1].split()[:2]
    assert len(example.strip().splitlines()) <= 5
    assert (float(bpm), valid) == (pytest.approx(120, abs=1), "True")
