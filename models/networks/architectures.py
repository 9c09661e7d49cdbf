"""Plain sequences of standard layers, from (n, n_samples, n_channels) to a score for each class.

The first layer of each mixes channels: it holds the spatial ZCA, and is not trained.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import torch
from torch import Tensor, nn

from insula.dsp.errors import InputError
from insula.models.card import Inputs

# Whitened samples are clipped, so that a blink cannot outweigh many clean trials. Lower also
# flattens a strong response, which the larger network needs whole.
COMPACT_CLIP = 2.5
THESIS_CLIP = 5.0
N_SPATIAL_FILTERS = 8
N_TEMPORAL_FILTERS = 16
KERNEL_S = 0.2
POOL_S = 0.06
THESIS_MIN_CHANNELS = 29


@dataclass(frozen=True)
class Architecture:
    build: Callable[[Inputs, int], nn.Sequential]
    batch_size: int
    learning_rate: float
    weight_decay: float
    n_epochs: int
    min_steps: int
    """A few trials are passed over more often, to make up this many steps."""
    stops_early: bool = False
    """Whether it is trained as first published, for at most `min_steps`."""
    forward: Callable[[nn.Sequential, Tensor], Tensor] = nn.Sequential.forward
    """Runs the layers, from the first that learns, in training. There may be a faster way."""
    zca_shrinkage: float = 0.1
    """Added to each variance before whitening, as a share of the usual. Less lifts more noise."""


def compact(inputs: Inputs, n_classes: int) -> nn.Sequential:
    """One block of spatial, then temporal filters, sized from the rate, length and channels."""
    n_samples, n_channels = inputs.shape
    kernel, pool = (max(1, round(s * inputs.rate_hz)) for s in (KERNEL_S, POOL_S))
    n_spatial = min(N_SPATIAL_FILTERS, 2 * n_channels)
    return nn.Sequential(
        *_front(inputs, COMPACT_CLIP),
        nn.Conv2d(1, n_spatial, (1, n_channels), bias=False),
        nn.Conv2d(n_spatial, N_TEMPORAL_FILTERS, (kernel | 1, 1), padding=(kernel // 2, 0)),
        nn.ReLU(),
        nn.AvgPool2d((pool, 1)),
        nn.Flatten(),
        nn.Dropout(0.5),
        nn.Linear(N_TEMPORAL_FILTERS * (n_samples // pool), n_classes),
    )


def _compact_forward(layers: nn.Sequential, x: Tensor) -> Tensor:
    """Do what `compact` does in training, three times as fast: filters stay on the last axis."""
    spatial, temporal, _, pool, _, dropout, dense = cast(Sequence[Any], layers)
    mixed = (x @ spatial.weight.flatten(1).T).permute(0, 3, 1, 2)
    kernels, n_pooled = temporal.weight.transpose(2, 3), pool.kernel_size[0]
    waves = nn.functional.conv2d(mixed, kernels, temporal.bias, padding=temporal.padding[::-1])
    pooled = nn.functional.avg_pool2d(waves.relu_(), (1, n_pooled)).flatten(1)
    kept = torch.rand(pooled.shape).ge_(dropout.p).div_(1 - dropout.p)
    return torch.as_tensor(dense(pooled * kept))


def thesis(inputs: Inputs, n_classes: int, dense: type[nn.Module] = nn.ReLU) -> nn.Sequential:
    """The three blocks of Mayor Torres et al. (2021): 9.84 million weights for 752 x 30."""
    n_samples, n_channels = inputs.shape
    if n_channels < THESIS_MIN_CHANNELS:
        raise InputError(
            f"`--architecture thesis` needs a cap of {THESIS_MIN_CHANNELS} channels or more, "
            f"not {n_channels}. Leave out --architecture."
        )
    height = ((((n_samples - 99 - 5) // 2 + 1) - 19) // 2 - 9) // 2
    width = (((n_channels - 9) // 2 - 4) // 2 - 1) // 2
    return nn.Sequential(
        *_front(inputs, THESIS_CLIP),
        nn.Conv2d(1, 32, (100, 10)),
        nn.ReLU(),
        nn.MaxPool2d((5, 2), stride=2),
        nn.LocalResponseNorm(5),
        nn.Conv2d(32, 64, (20, 5)),
        nn.ReLU(),
        nn.MaxPool2d(2),
        nn.LocalResponseNorm(5),
        nn.Conv2d(64, 128, (10, 2)),
        nn.ReLU(),
        nn.MaxPool2d(2),
        nn.Flatten(),
        nn.Linear(128 * height * width, 1024),
        dense(),
        nn.Dropout(0.25),
        nn.Linear(1024, n_classes),
    )


def _front(inputs: Inputs, clip: float) -> list[nn.Module]:
    n_samples, n_channels = inputs.shape
    mixing = nn.Linear(n_channels, n_channels, bias=False).requires_grad_(False)
    return [mixing, nn.Hardtanh(-clip, clip), nn.Unflatten(1, (1, n_samples))]


ARCHITECTURES = {
    "compact": Architecture(
        compact,
        batch_size=64,
        learning_rate=1e-2,
        weight_decay=0.5,
        n_epochs=10,
        min_steps=80,
        forward=_compact_forward,
        zca_shrinkage=0.6,
    ),
    "thesis": Architecture(
        thesis,
        batch_size=4,
        learning_rate=3e-4,
        weight_decay=0.01,
        n_epochs=8,
        min_steps=40,
    ),
    "thesis-original": Architecture(
        partial(thesis, dense=nn.Sigmoid),
        batch_size=4,
        learning_rate=1e-5,
        weight_decay=1e-6,
        n_epochs=0,
        min_steps=500,
        stops_early=True,
    ),
}
