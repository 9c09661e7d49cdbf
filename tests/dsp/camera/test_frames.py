import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline

from insula.dsp.camera.frames import RATE_HZ, FrameResampler
from insula.dsp.errors import InputError
from support.chunking import in_chunks


def wave(times_s):
    return 100 + np.outer(np.sin(2 * np.pi * 1.3 * times_s), [2, 1, 0])


def resampled(stamps, colours, seed=0):
    resampler = FrameResampler()
    parts = [*in_chunks(resampler.process, stamps, colours, seed=seed), resampler.flush()]
    return [np.array(column) for column in zip(*(s for part in parts for s in part), strict=True)]


def test_exact_stamps_with_dropped_frames_give_scipys_spline_however_they_are_chunked():
    stamps = np.delete(np.arange(300) / 30, [50, 51, 120, 200])
    colours, ends = wave(stamps), np.r_[0, 0 : len(stamps), -1]
    slopes = (colours[ends[2:]] - colours[ends[:-2]]).T / (stamps[ends[2:]] - stamps[ends[:-2]])
    for seed in range(3):
        times, values, is_lost = resampled(stamps, colours, seed)
        assert times == pytest.approx(np.arange(int(stamps[-1] * RATE_HZ) + 1) / RATE_HZ)
        assert values == pytest.approx(CubicHermiteSpline(stamps, colours, slopes.T)(times))
        assert not is_lost.any()


def test_stamps_taken_on_arrival_are_steadied():
    exposed = np.arange(600) / 30
    stamps = exposed + np.random.default_rng(0).uniform(-0.014, 0.014, 600)
    times, values, _ = resampled(stamps, wave(exposed))
    as_stamped = np.interp(times, stamps, wave(exposed)[:, 0])
    truth = wave(times)[:, 0]
    assert np.std(values[:, 0] - truth) < 0.6 * np.std(as_stamped - truth)


def test_a_step_of_exposure_is_levelled_and_marked_as_lost():
    stamps = np.arange(300) / 30
    times, values, is_lost = resampled(stamps, wave(stamps) + 25 * (stamps[:, None] >= 5))
    assert np.abs(values - wave(times)).max() < 0.7
    assert times[is_lost] == pytest.approx([4.97, 4.98, 5.0], abs=0.01)


def test_a_long_wait_is_lost_and_a_longer_one_is_not_filled():
    stamps = np.r_[0 : 3 : 1 / 30, 3.3 : 6 : 1 / 30, 1e6 : 1e6 + 2 : 1 / 30]
    colours = wave(stamps)
    colours[20] = np.nan
    times, values, is_lost = resampled(stamps, colours)
    assert np.isfinite(values).all()
    assert len(times) < 8 * RATE_HZ
    assert times[is_lost][[0, -1]] == pytest.approx([2.97, 3.3], abs=0.02)


def test_a_colour_with_no_values_spoils_no_other():
    stamps = np.arange(90) / 30
    _, values, _ = resampled(stamps, wave(stamps) * [1, 1, np.nan])
    assert values == pytest.approx(resampled(stamps, wave(stamps) * [1, 1, 0])[1])


def test_stamps_that_stand_still_are_refused():
    with pytest.raises(InputError, match="do not advance"):
        FrameResampler().process(np.zeros(2000), np.ones((2000, 3)))
