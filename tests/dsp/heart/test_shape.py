import numpy as np
import pytest

from insula.dsp.heart import shape


def train(rate_hz, duration_s=6.0):
    """Pulses of 0.8 s that rise for 0.2 s and fall for 0.6 s, each half a cosine."""
    phase = (np.arange(duration_s * rate_hz) / rate_hz + 0.5) % 0.8
    return (1 - np.cos(np.interp(phase, [0, 0.2, 0.8], [0, np.pi, 2 * np.pi]))) / 2


@pytest.mark.parametrize(("rate_hz", "gain"), [(1000, 1), (250, -300), (64, 1e-4), (25, 50)])
def test_a_known_pulse_is_measured_at_any_rate_gain_or_sign(rate_hz, gain):
    pulse = shape.mean_pulse(shape.whole_pulses([2000 + gain * train(rate_hz)], rate_hz))
    found = dict(zip(shape.FEATURE_NAMES, shape.features(pulse), strict=True))
    assert found["pulse length (ms)"] == pytest.approx(800, abs=5)
    assert found["crest time (ms)"] == pytest.approx(200, abs=17)
    assert found["area (%)"] == pytest.approx(50, abs=1.5)
    assert found["width at 75% height (%)"] == pytest.approx(100 / 3, abs=1.5)
    assert found["steepest rise (1/s)"] == pytest.approx(np.pi / 0.4, rel=0.06)


def test_two_seconds_give_only_their_whole_pulses():
    assert len(shape.whole_pulses([train(250, 2.1)], 250)) == 2
    assert shape.whole_pulses([train(250, 0.5)], 250) == []


@pytest.mark.parametrize("rate_hz", [25, 64, 250])
def test_noise_and_a_flat_line_have_no_shape(rate_hz):
    rng = np.random.default_rng(0)
    for noise in rng.normal(size=(10, 10 * rate_hz)):
        for ppg in (noise, noise.cumsum(), 0 * noise):
            assert shape.mean_pulse(shape.whole_pulses([ppg], rate_hz)) is None
