import numpy as np
import pytest
from sklearn.decomposition import FastICA

from insula.dsp.eeg.adjust import fit_removal
from insula.dsp.eeg.montage import positions
from insula.dsp.ica import fast_ica
from insula.dsp.simulate.eeg import CAP_30, eeg, topography

CAP = eeg(30, np.random.default_rng(0), rate_hz=128)
PULSES = np.isin(np.floor(2 * CAP.times_s), [9, 30, 47]).astype(float)
ARTEFACTS = {
    "blink": CAP.samples - CAP.brain,
    "eye movement": np.outer(200 * PULSES, topography("AF9", CAP_30) - topography("AF10", CAP_30)),
    "discontinuity": np.outer(300 * PULSES, np.array(CAP_30) == "CP5"),
}


def test_the_components_are_scikit_learns():
    rng = np.random.default_rng(0)
    mixed = rng.laplace(size=(3_000, 4)) @ rng.standard_normal((4, 6))
    unmixing, patterns = fast_ica(mixed, max_components=6)
    theirs = FastICA(4, random_state=0).fit_transform(mixed)
    assert np.abs(np.corrcoef((mixed @ unmixing).T, theirs.T)[:4, 4:]).max(axis=1).min() > 0.999
    np.testing.assert_allclose(mixed @ unmixing @ patterns, mixed, atol=1e-9)


@pytest.mark.parametrize("kind", ARTEFACTS)
def test_each_artefact_is_named_and_removed(kind):
    removal = fit_removal(CAP.brain + ARTEFACTS[kind], 128, positions(CAP_30))
    assert removal.kinds == (kind,)
    assert (ARTEFACTS[kind] @ removal.matrix).std() < 0.1 * ARTEFACTS[kind].std()
    assert np.corrcoef((CAP.brain @ removal.matrix).ravel(), CAP.brain.ravel())[0, 1] > 0.9


def test_a_clean_baseline_or_a_burst_of_alpha_loses_nothing():
    spindles = 150 * PULSES * np.sin(2 * np.pi * 10 * CAP.times_s)
    for baseline in (CAP.brain, CAP.brain + np.outer(spindles, topography("Oz", CAP_30))):
        np.testing.assert_array_equal(
            fit_removal(baseline, 128, positions(CAP_30)).matrix, np.eye(30)
        )
