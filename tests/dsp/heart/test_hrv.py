import numpy as np
import pytest
from scipy import fft, signal
from scipy.interpolate import CubicSpline

from insula.dsp.heart import hrv
from insula.dsp.heart.tachogram import even_series, periodogram, spectrum_length
from support.hearts import beat_times


def intervals(beats_s):
    return beats_s[1:], 1000 * np.diff(beats_s), np.ones(len(beats_s) - 1, dtype=bool)


def swinging(hz, swing_ms, duration_s=300):
    beats_s = [0.0]
    while beats_s[-1] < duration_s:
        beats_s.append(beats_s[-1] + 0.8 + swing_ms / 1000 * np.sin(2 * np.pi * hz * beats_s[-1]))
    return intervals(np.array(beats_s))


@pytest.mark.parametrize("seed", range(2))
def test_statistics_agree_with_neurokit(seed):
    import neurokit2

    peaks = np.round(1000 * beat_times(300, seed)).astype(int)
    times_s, ibi_ms, valid = intervals(peaks / 1000)
    ours = hrv.time_domain(ibi_ms, valid)
    theirs = neurokit2.hrv_time(peaks).iloc[0].to_dict()
    theirs |= neurokit2.hrv_nonlinear(peaks[:400]).iloc[0].to_dict()
    names = {"mean_nn_ms": "MeanNN", "min_nn_ms": "MinNN", "max_nn_ms": "MaxNN"}
    names |= {f"{name.lower()}_ms": name for name in ("SDNN", "RMSSD", "SDSD", "SD1", "SD2")}
    for name, their_name in (names | {"pnn50_pct": "pNN50"}).items():
        assert getattr(ours, name) == pytest.approx(theirs[f"HRV_{their_name}"]), name
    assert hrv.sdann(times_s, ibi_ms, valid) == pytest.approx(theirs["HRV_SDANN1"])


@pytest.mark.parametrize("seed", range(3))
def test_band_powers_agree_with_neurokit(seed):
    import neurokit2

    peaks = np.round(1000 * beat_times(330, seed)).astype(int)
    # With any other length, NeuroKit's third Welch segment does not fit and is dropped.
    peaks = next(
        peaks[:n]
        for n in range(len(peaks), 0, -1)
        if (peaks[n - 1] - peaks[1]) // 250 % 4 in (2, 3)
    )
    ours = hrv.frequency_domain(*intervals(peaks / 1000))
    theirs = neurokit2.hrv_frequency(peaks, normalize=False, interpolation_rate=4).iloc[0]
    assert ours.lf_ms2 == pytest.approx(theirs["HRV_LF"], rel=0.05)
    assert ours.hf_ms2 == pytest.approx(theirs["HRV_HF"], rel=0.05)
    assert ours.lf_hf == pytest.approx(theirs["HRV_LFHF"], rel=0.05)


@pytest.mark.parametrize(("hz", "band"), [(0.02, "vlf_ms2"), (0.1, "lf_ms2"), (0.25, "hf_ms2")])
def test_a_sine_has_its_variance_in_its_band(hz, band):
    powers = hrv.frequency_domain(*swinging(hz, 40))
    assert getattr(powers, band) == pytest.approx(40**2 / 2, rel=0.03)
    assert powers.total_ms2 == pytest.approx(40**2 / 2, rel=0.03)
    assert powers.lf_nu + powers.hf_nu == pytest.approx(100)


def test_the_series_is_scipys_natural_spline():
    times_s, ibi_ms, valid = intervals(beat_times(60))
    grid_s = np.arange(times_s[0], times_s[-1], 0.25)
    expected = CubicSpline(times_s, ibi_ms, bc_type="natural")(grid_s)
    assert even_series(times_s[valid], ibi_ms[valid]) == pytest.approx(expected - expected.mean())


@pytest.mark.parametrize("n_segment", [20, 251, 599, 7200])
def test_the_periodogram_is_scipys_welch(n_segment):
    series = np.random.default_rng(0).normal(size=2 * n_segment + 1)
    length = spectrum_length(n_segment)
    assert length == fft.next_fast_len(2 * n_segment, real=True)
    overlap = n_segment - n_segment // 2
    _, density = signal.welch(series, 1, "hann", n_segment, overlap, length, detrend=False)
    power = np.zeros(length // 3)
    periodogram(series, n_segment, length, power)
    assert power[1:] == pytest.approx(density[1 : len(power)] / length, rel=1e-7)


def test_beats_that_do_not_fit_together_are_refused():
    with pytest.raises(ValueError, match="one time an interval"):
        hrv.sdann([1, 2], [800, 800, 800], [True] * 3)
    with pytest.raises(ValueError, match="must rise"):
        hrv.frequency_domain([1, 3, 2], [800, 800, 800], [True] * 3)


def test_no_difference_is_taken_across_an_invalid_interval():
    measures = hrv.time_domain([800, 820, 1700, 600, 640], [True, True, False, True, True])
    assert measures.rmssd_ms == pytest.approx(np.sqrt((20**2 + 40**2) / 2))
    assert (measures.max_nn_ms, measures.clean_s) == (820, 2.86)
    assert (measures.pnn10_pct, measures.pnn30_pct, measures.pnn50_pct) == (200 / 3, 100 / 3, 0)


def test_coherence_tells_one_slow_wave_from_scatter_and_from_a_metronome():
    scatter_s = np.cumsum(np.random.default_rng(0).normal(0.8, 0.04, 80))
    assert hrv.coherence(*swinging(0.1, 60, 64)) > 0.9
    assert hrv.coherence(*intervals(scatter_s)) < 0.35
    assert hrv.coherence(*swinging(0.1, 0.01, 64)) < 0.01


@pytest.mark.parametrize("count", [0, 1, 2, 5])
def test_too_few_beats_give_finite_measures(count):
    beats = intervals(np.arange(count + 1.0))
    assert np.isfinite(hrv.time_domain(*beats[1:])).all()
    assert (*hrv.frequency_domain(*beats), hrv.coherence(*beats), hrv.sdann(*beats)) == (0,) * 9
