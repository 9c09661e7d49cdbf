import numpy as np
import pytest

from insula.dsp.median import median


@pytest.mark.parametrize("count", [1, 2, 7, 8, 200])
def test_the_median_is_numpy_s(count):
    values = np.random.default_rng(0).normal(size=count)
    assert median(values) == np.median(values)
    assert median(values.round()) == np.median(values.round())
