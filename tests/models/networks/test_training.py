from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("torch")

import torch
from torch import nn

from insula.dsp.simulate.eeg import CAP_30
from insula.models.card import Inputs
from insula.models.examples import Examples
from insula.models.explain.methods import explainer
from insula.models.networks import training
from insula.models.networks.architectures import ARCHITECTURES
from insula.models.networks.network import fit_network
from insula.models.runtime import open_session

# About the shortest trial that the three blocks can take.
INPUTS = Inputs(kind="trials", channels=CAP_30, rate_hz=500, length_s=0.37)


def waves(count, seed, size=2.0):
    """A slow wave over half of the cap, whose sign is the class."""
    y, trial = np.arange(count) % 2, np.arange(count)
    x = np.random.default_rng(seed).normal(size=(count, *INPUTS.shape))
    x[..., :15] += size * (2 * y - 1)[:, None, None] * np.hanning(x.shape[1])[:, None]
    return Examples(INPUTS, ("down", "up"), x, y, trial, 0 * y, 0 * y)


def test_the_thesis_network_learns_by_its_own_training_and_can_be_served_and_explained():
    plan = replace(ARCHITECTURES["thesis-original"], min_steps=40)
    assert (plan.learning_rate, plan.batch_size) == (1e-5, 4)
    network, unseen = fit_network(waves(10, 0), plan), waves(12, 1)
    assert isinstance(network.layers[-3], nn.Sigmoid)
    probabilities = network.predict(unseen.x)
    assert probabilities[1::2, 1].min() > probabilities[::2, 1].max()
    session = open_session(network.to_onnx(INPUTS.shape).SerializeToString())
    assert session.run(None, {"x": unseen.x.astype("f")})[0] == pytest.approx(
        probabilities, abs=1e-5
    )
    relevance = explainer("lrp-b-flat", network, unseen)(unseen.x[:1], unseen.y[:1])
    assert np.isfinite(relevance).all() and relevance.any()


@pytest.mark.parametrize(("size", "rate", "stops"), [(0.0, 1e-3, True), (2.0, 3e-5, False)])
def test_training_stops_early_only_when_unseen_trials_gain_nothing(size, rate, stops):
    examples, passes = waves(40, 0, size), []
    layers = nn.Sequential(nn.Flatten(), nn.Linear(np.prod(INPUTS.shape), 2))
    layers.register_forward_hook(lambda module, *_: passes.append(module.training))
    torch.manual_seed(0)
    plan = replace(ARCHITECTURES["thesis-original"], learning_rate=rate, min_steps=300)
    training.train_as_published(layers, torch.tensor(examples.x).float(), examples, plan)
    assert (sum(passes) < plan.min_steps) == stops


def test_the_compact_networks_fast_pass_is_its_layers():
    plan = ARCHITECTURES["compact"]
    layers = plan.build(Inputs(kind="trials", channels=CAP_30, rate_hz=64, length_s=0.8), 3)[3:]
    layers[-2].p = 0.0
    x = torch.randn(5, 1, 51, 30)
    assert torch.allclose(plan.forward(layers, x), layers(x), atol=1e-5)
