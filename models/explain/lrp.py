"""Layer-wise relevance propagation (Bach et al. 2015), with iNNvestigate's presets."""

from collections.abc import Callable
from functools import partial

import torch
from captum.attr import LRP
from captum.attr._utils.lrp_rules import EpsilonRule, IdentityRule
from torch import Tensor, nn

# Added to a unit's output before its relevance is divided up. More drops weak, noisy paths.
EPSILON = 0.1
TINY = 1e-9
# The presets use the alpha-beta rule in convolutions, and the epsilon rule in dense layers.
BETAS = {"lrp-a": 0.0, "lrp-b": 1.0}
# A preset with this ending uses the flat rule in its first convolution.
FLAT = "-flat"
DEEP_TAYLOR = "deep-taylor"

Weighted = nn.Conv2d | nn.Linear
Rule = Callable[[], object]


class AlphaBetaRule(EpsilonRule):  # type: ignore[misc]
    """Gives `1 + beta` of a unit's relevance to what excites it, and `-beta` to what inhibits it.

    Captum's own rule has no beta, and takes inputs to be positive, which EEG is not.
    """

    def __init__(self, beta: float) -> None:
        super().__init__(TINY)
        self._beta = beta

    def forward_hook(self, module: Weighted, inputs: tuple[Tensor], outputs: Tensor) -> Tensor:
        """Hand the z rule the same outputs, with the gradient that makes it this rule."""
        # With no ReLU after it, a unit can matter by being negative. What lowers it then drives it.
        net = _weighted_sums(module, inputs[0], module.weight) * outputs.detach().sign()
        gross = _weighted_sums(module, inputs[0].abs(), module.weight.abs())
        excites, inhibits = (_shares((gross + sign * net) / 2) for sign in (1, -1))
        shares = (1 + self._beta) * excites - self._beta * inhibits
        rerouted = outputs.detach() * (1 + (shares - shares.detach()))
        return torch.as_tensor(super().forward_hook(module, inputs, rerouted))


def _weighted_sums(module: Weighted, x: Tensor, weight: Tensor) -> Tensor:
    if isinstance(module, nn.Linear):
        return x @ weight.T
    return nn.functional.conv2d(x, weight, stride=module.stride, padding=module.padding)


def _shares(total: Tensor) -> Tensor:
    return total / (total.detach() + TINY)


def propagate(layers: nn.Sequential, method: str, x: Tensor, targets: Tensor) -> Tensor:
    """Divide each target's score among the inputs. Biases and epsilon keep a part of it."""
    if method.endswith(FLAT):
        return _flat(layers, method.removesuffix(FLAT), x, targets)
    if method == DEEP_TAYLOR:
        # The z+ rule throughout (Montavon et al. 2017), which explains only a positive score.
        z_plus = partial(AlphaBetaRule, 0.0)
        return _by_rules(layers, z_plus, z_plus, x, targets).clamp(min=0)
    dense = partial(EpsilonRule, TINY if method == "lrp-z" else EPSILON)
    convolution = partial(AlphaBetaRule, BETAS[method]) if method in BETAS else dense
    return _by_rules(layers, convolution, dense, x, targets)


def _flat(layers: nn.Sequential, preset: str, x: Tensor, targets: Tensor) -> Tensor:
    """Each unit of the first convolution shares its relevance evenly among all that it sees."""
    first, convolution = next((n, c) for n, c in enumerate(layers) if isinstance(c, nn.Conv2d))
    units = layers[: first + 1](x).detach().requires_grad_()
    # Captum follows relevance back to a layer's input, and a ReLU has no rule of its own.
    above = nn.Sequential(nn.Identity(), *list(layers)[first + 1 :])
    relevance = propagate(above, preset, units, targets).detach()
    ones = torch.ones_like(x, requires_grad=True)
    seen = _weighted_sums(convolution, layers[:first](ones), torch.ones_like(convolution.weight))
    return torch.autograd.grad(seen, ones, relevance / seen.detach())[0]


def _by_rules(
    layers: nn.Sequential, convolution: Rule, dense: Rule, x: Tensor, targets: Tensor
) -> Tensor:
    rules: dict[type, Rule] = {
        nn.Conv2d: convolution,
        nn.Linear: dense,
        nn.LocalResponseNorm: IdentityRule,
        nn.Sigmoid: IdentityRule,
        nn.Identity: EpsilonRule,
        nn.Flatten: EpsilonRule,
        nn.Unflatten: EpsilonRule,
    }
    # Captum takes the rules off again after each use.
    for layer in layers:
        if type(layer) in rules:
            vars(layer)["rule"] = rules[type(layer)]()
    return torch.as_tensor(LRP(layers).attribute(x, target=targets))
