import numpy as np
import pytest

pytest.importorskip("captum")

import torch
from torch import nn

from insula.dsp.simulate.eeg import CAP_30
from insula.models.card import Inputs
from insula.models.examples import Examples
from insula.models.explain.gradients import N_FRONT, scorer
from insula.models.explain.lrp import propagate
from insula.models.explain.methods import METHODS, class_maps, explainer
from insula.models.explain.patterns import fit_patterns, pattern_method
from insula.models.networks.architectures import thesis
from insula.models.networks.network import Network
from insula.models.recipes import load_recipe
from support.planted import planted_mask, planted_trials


@pytest.fixture(scope="module")
def network():
    return load_recipe("convnet").fit(planted_trials(160))


@pytest.fixture(scope="module")
def unseen():
    return planted_trials(60, seed=1)


def scores(network, examples):
    front = network.layers[:N_FRONT](torch.tensor(examples.x, dtype=torch.float32))
    return scorer(network)(front).numpy()[np.arange(len(examples)), examples.y]


@pytest.mark.parametrize("method", [name for name in METHODS if "flat" not in name])
def test_relevance_falls_on_the_planted_responses(method, network, unseen):
    size, planted = np.abs(class_maps(method, network, unseen)).mean(axis=0), planted_mask()
    assert planted.flat[size.argmax()]
    assert size[planted].mean() > 3 * size[~planted].mean()


def test_the_flat_rule_finds_when_and_shares_it_among_the_channels(network, unseen):
    flat = class_maps("lrp-b-flat", network, unseen)
    assert np.ptp(flat, axis=2).max() < 1e-6
    assert planted_mask()[np.abs(flat).mean(axis=(0, 2)).argmax()].any()


def test_deep_taylor_divides_a_positive_score_among_what_excites_it():
    layers = nn.Sequential(nn.Linear(3, 2, bias=False), nn.ReLU(), nn.Linear(2, 2, bias=False))
    layers.requires_grad_(False)
    layers[0].weight[:] = torch.tensor([[2.0, -1.0, -1.0], [0.0, 0.0, 1.0]])
    layers[2].weight[:] = torch.tensor([[1.0, -3.0], [-1.0, 1.0]])
    x = torch.tensor([[3.0, -2.0, 1.0]] * 2, requires_grad=True)
    # The scores are 4 and -6. Only the first unit excites the first, by the products 6 and 2.
    relevance = propagate(layers, "deep-taylor", x, torch.tensor([0, 1])).detach()
    np.testing.assert_allclose(relevance, [[3, 1, 0], [0, 0, 0]], atol=1e-5)


def test_an_untrained_network_does_not_find_them(network, unseen):
    torch.manual_seed(0)
    blank = Network(nn.Sequential(*network.layers[:N_FRONT], *scorer(network)))
    for layer in blank.layers[N_FRONT:]:
        getattr(layer, "reset_parameters", lambda: None)()
    size, planted = class_maps("smoothgrad-squared", blank, unseen).mean(axis=0), planted_mask()
    assert size[planted].mean() < 2 * size[~planted].mean()


def test_lrp_z_conserves_a_trained_networks_score_but_for_its_biases(network, unseen):
    relevance = explainer("lrp-z", network, unseen)(unseen.x, unseen.y).sum(axis=(1, 2))
    score = scores(network, unseen)
    assert np.abs(relevance - score).mean() < 0.1 * np.abs(score).mean()


@pytest.mark.parametrize("method", [name for name in METHODS if name.startswith("lrp-")])
def test_lrp_conserves_each_score_through_the_thesis_network(method, monkeypatch):
    """Biases and epsilon take a share by design, so here there are none."""
    monkeypatch.setattr("insula.models.explain.lrp.EPSILON", 1e-9)
    torch.manual_seed(0)
    inputs = Inputs(kind="trials", channels=CAP_30, rate_hz=500, length_s=0.37)
    network = Network(thesis(inputs, 4).eval().requires_grad_(False))
    for name, parameter in network.layers.named_parameters():
        parameter *= "bias" not in name
    x, y = np.random.default_rng(0).normal(size=(2, *inputs.shape)), np.array([0, 3])
    examples = Examples(inputs, tuple("abcd"), x, y, y, y, y)
    relevance = explainer(method, network, examples)(x, y).sum(axis=(1, 2))
    np.testing.assert_allclose(relevance, scores(network, examples), rtol=2e-3)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("method", "alpha"), [("lrp-a", 1), ("lrp-b", 2)])
def test_presets_follow_the_alpha_beta_rule_for_inputs_and_units_of_either_sign(
    method, alpha, sign
):
    unit = nn.Conv2d(1, 1, (1, 4), bias=False).requires_grad_(False)
    unit.weight[:] = sign * torch.tensor([2.0, -1.0, 1.0, -0.5])
    x = torch.tensor([[[[3.0, -2.0, -1.0, 6.0]]]], requires_grad=True)
    # The products are 6, 2, -1 and -3, which sum to 4.
    shares = [alpha * 6 / 8, alpha * 2 / 8, (1 - alpha) / 4, (1 - alpha) * 3 / 4]
    relevance = propagate(nn.Sequential(unit, nn.Flatten()), method, x, torch.tensor([0]))
    np.testing.assert_allclose(relevance.detach().ravel(), sign * 4 * np.array(shares), atol=1e-5)


def test_patterns_point_at_the_signal_where_the_weights_also_cancel_noise():
    """The example of Kindermans et al.: a signal along (1, 0), and a distractor along (1, 1)."""
    signal, noise = torch.randn(2, 20_000, 1, generator=torch.Generator().manual_seed(0))
    x = signal * torch.tensor([1.0, 0.0]) + noise * torch.tensor([1.0, 1.0])
    layers = nn.Sequential(nn.Linear(2, 1, bias=False)).requires_grad_(False)
    layers[0].weight[:] = torch.tensor([1.0, -1.0])
    for weighted in (False, True):
        attribute = pattern_method(layers, x, weighted=weighted)
        found = attribute(x[:5].requires_grad_(), torch.zeros(5, dtype=torch.int64))
        np.testing.assert_allclose(found, signal[:5] * torch.tensor([1.0, 0.0]), atol=0.05)


def test_a_convolutions_pattern_is_the_regression_of_its_patches_where_it_fires():
    torch.manual_seed(0)
    layers = nn.Sequential(nn.Conv2d(1, 2, (3, 1)), nn.ReLU()).requires_grad_(False)
    x = torch.randn(50, 1, 20, 1).cumsum(dim=2)
    patches = x.unfold(2, 3, 1).reshape(-1, 3).numpy()
    for unit, pattern in enumerate(fit_patterns(layers, x)[layers[0]]):
        y = layers[0](x)[:, unit].ravel().numpy()
        slopes = np.polyfit(y[y > 0], patches[y > 0], 1)[0]
        np.testing.assert_allclose(pattern.ravel(), slopes, rtol=1e-3)
