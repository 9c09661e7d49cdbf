import numpy as np
import pytest

from insula.dsp.body import surge


def sizes(values, is_moving, from_s, start, least):
    """Each second's rise as a multiple of a large one, from the whole series; NaN for none."""
    rises, found = [], np.full(len(values), np.nan)
    for t in np.flatnonzero(~np.isnan(values) & ~is_moving):
        before = values[max(t - from_s[1], 0) : max(t - from_s[0] + 1, 0)]
        if len(before := before[~np.isnan(before)]):
            caution = np.interp(len(rises), [0, surge.LEARNING_S], [surge.CAUTION, 1])
            usual = np.quantile(rises[-surge.MEMORY_S :] or [0], surge.LARGE_SHARE)
            rise, large = values[t] - start(before), max(usual, caution * least[t])
            rises.append(min(rise, 2 * large))
            found[t] = max(rise, 0) / large
    return found


def test_the_level_is_that_of_a_reference_on_the_whole_series():
    chance, n = np.random.default_rng(0), 900
    bpm, eda_us = chance.normal(70, 5, n), chance.normal(4, 0.05, n)
    bpm[chance.random(n) < 0.2] = bpm[400:430] = eda_us[chance.random(n) < 0.3] = np.nan
    is_moving = chance.random(n) < 0.1
    least_us = np.maximum(surge.LEAST_US, surge.LEAST_SKIN_SHARE * eda_us)
    heart = sizes(bpm, is_moving, surge.HEART_FROM_S, np.mean, np.full(n, surge.LEAST_BPM))
    skin = sizes(eda_us, is_moving, surge.SKIN_FROM_S, np.min, least_us)
    risen = 1 - (1 - surge.LARGE_LEVEL) ** np.nan_to_num(np.fmax(heart, skin)) ** 3
    meter, level = surge.SurgeMeter(), 0.0
    for t in range(n):
        level = max(risen[t], level * np.exp(-1 / surge.FALL_S))
        found = meter.process(bpm.item(t), eda_us.item(t), is_moving.item(t))
        assert found == (pytest.approx(level), not np.isnan(heart[t]), not np.isnan(skin[t]))
