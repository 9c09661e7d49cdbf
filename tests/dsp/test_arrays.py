import numpy as np
import pytest

from insula.dsp.arrays import is_all, median


@pytest.mark.parametrize("shape", [(1,), (2,), (7,), (8,), (5, 3), (6, 2)])
def test_the_median_is_numpy_s(shape):
    values = np.random.default_rng(0).normal(size=shape)
    np.testing.assert_array_equal(median(values), np.median(values, axis=0))


@pytest.mark.parametrize("flags", [[], [True], [True, False], [[True, True], [True, False]]])
def test_is_all_agrees_with_numpy(flags):
    mask = np.array(flags, dtype=np.bool_)
    assert is_all(mask) == mask.all()
