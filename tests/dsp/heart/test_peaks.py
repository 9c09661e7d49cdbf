import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from insula.dsp.heart import peaks


@pytest.mark.parametrize("seed", range(5))
def test_dominant_peaks_are_those_that_no_neighbour_overshadows(seed):
    wave = gaussian_filter1d(np.random.default_rng(seed).normal(size=2000), 2)
    margin, shortest, echo, reach = 20, 16, 36, 58
    tops = np.zeros(len(wave))
    places, found = find_peaks(wave, height=0)
    tops[places] = found["peak_heights"]

    def tallest(start, stop):
        return tops[max(start, 0) : stop].max()

    expected = []
    for at in places:
        if (
            margin <= at < len(wave) - margin
            and (not expected or at - expected[-1] > shortest)
            and wave[at] >= tallest(at - shortest, at + shortest)
            and wave[at] >= peaks.ECHO_SHARE * tallest(at - echo, at)
            and wave[at] >= peaks.DOMINANT_SHARE * tallest(at - reach, at + reach)
        ):
            expected.append(at)
    assert len(expected) > 10
    assert peaks.dominant_peaks(wave, margin, shortest, reach).tolist() == expected


def test_an_outline_that_ends_with_the_wave_reads_nothing_beyond_it():
    longer = np.exp(-(((np.arange(32) - 20.3) / 3) ** 2))
    template = np.hanning(21) - np.hanning(21).mean()
    before = peaks.likeness(longer[:31], 20, template)
    longer[31] = 1e6
    assert peaks.likeness(longer[:31], 20, template) == before > 0
