"""The methods that look inside a network. They explain its input as whitened and clipped."""

import copy
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count

import msgspec
import torch
from captum.attr import Deconvolution, IntegratedGradients, NoiseTunnel, Saliency
from torch import Tensor, nn

from insula.dsp.arrays import Array, Indices
from insula.models.examples import Examples
from insula.models.explain.lrp import DEEP_TAYLOR, propagate
from insula.models.explain.occlusion import Batch
from insula.models.explain.patterns import pattern_method
from insula.models.networks.network import Network

# The layers that whiten and clip.
N_FRONT = 2
# SmoothGrad's noise, where the whitened signal has a deviation of 1. More blurs the map.
NOISE = 0.5
# Passes for each trial. A map averages many trials, so each needs few.
N_PASSES = 16

Attribute = Callable[[Tensor, Tensor], Tensor]


def network_explainer(
    method: str, network: Network, usual: Batch
) -> Callable[[Batch, Indices], Array]:
    """`usual` holds the trials that patterns are estimated from."""
    attribute = _attribute(method, scorer(network), _whiten(network, usual))
    seeds = count()

    def explain(x: Batch, targets: Indices) -> Array:
        # Captum warns of each hook that it sets.
        with torch.random.fork_rng(), warnings.catch_warnings(action="ignore"):
            torch.manual_seed(next(seeds))
            relevance = attribute(_whiten(network, x).requires_grad_(), torch.as_tensor(targets))
        return relevance.detach().double().numpy()

    return explain


def scorer(network: Network) -> nn.Sequential:
    """Copy the layers behind the front, less what all classes' scores share: softmax ignores it."""
    layers = copy.deepcopy(nn.Sequential(*list(network.layers)[N_FRONT:])).requires_grad_(False)
    for parameter in layers[-1].parameters():
        parameter.sub_(parameter.mean(dim=0))
    return layers.eval()


def whitened(network: Network, *sets: Examples) -> tuple[Network, list[Examples]]:
    """Move the whitening out of a network and into examples, where it will not be fitted again."""
    inputs = msgspec.structs.replace(sets[0].inputs, each="whitened")
    moved = [replace(each, inputs=inputs, x=_whiten(network, each.x).numpy()) for each in sets]
    return Network(nn.Sequential(nn.Identity(), *list(network.layers)[1:]).eval()), moved


def _whiten(network: Network, x: Batch) -> Tensor:
    return torch.as_tensor(network.layers[:N_FRONT](torch.tensor(x, dtype=torch.float32)))


def _attribute(method: str, layers: nn.Sequential, usual: Tensor) -> Attribute:
    if method.startswith("lrp-") or method == DEEP_TAYLOR:
        return partial(propagate, layers, method)
    if method in ("patternnet", "pattern-attribution"):
        return pattern_method(layers, usual, weighted=method == "pattern-attribution")
    smooth = partial(
        NoiseTunnel(Saliency(layers)).attribute, nt_samples=N_PASSES, stdevs=NOISE, abs=False
    )
    attribute = {
        "smoothgrad": partial(smooth, nt_type="smoothgrad"),
        "smoothgrad-squared": partial(smooth, nt_type="smoothgrad_sq"),
        "deconvolution": Deconvolution(layers).attribute,
        "integrated-gradients": partial(IntegratedGradients(layers).attribute, n_steps=N_PASSES),
    }[method]
    return lambda x, targets: attribute(x, target=targets)
