import numpy as np
import pytest
from scipy.linalg import eigh

from insula.dsp.camera.colours import NOISE_FLOOR, ColourMixer, best_weights
from support.chunking import in_chunks

TIMES_S = np.arange(20 * 64) / 64
PULSE = np.sin(2 * np.pi * 1.3 * TIMES_S)
HISS = np.random.default_rng(0).normal(size=(len(TIMES_S), 3))


def test_the_weights_are_scipys_generalised_eigenvector():
    pulse, noise = (rows.T @ rows for rows in np.random.default_rng(1).normal(size=(2, 9, 3)))
    expected = eigh(pulse, noise + NOISE_FLOOR * np.trace(noise) * np.eye(3))[1][:, -1]
    weights = best_weights(pulse, noise)
    assert weights / weights[0] == pytest.approx(expected / expected[0])


@pytest.mark.parametrize(
    ("depth", "noise"),
    [((0, 2, 0), (0, 0.05, 0)), ((1, 1, 0), (0.05, 1, 1)), ((1, 0.5, -1), (0.05, 0.05, 0.05))],
    ids=["red is clipped", "two are noisy", "blue runs the other way"],
)
def test_the_pulse_comes_out_upright_from_whichever_colours_have_it(depth, noise):
    colours = 100 - np.outer(PULSE, depth) + HISS * noise
    wave = ColourMixer(64).process(colours)
    assert np.corrcoef(wave[-256:], PULSE[-256:])[0, 1] > 0.97
    chunked = np.concatenate(in_chunks(ColourMixer(64).process, colours, seed=0))
    assert chunked == pytest.approx(wave)


def test_a_flat_picture_gives_a_flat_wave():
    assert np.ptp(ColourMixer(64).process(np.tile([255.0, 40, 0], (640, 1)))) == 0
