"""Two ways to train a network: on one cycle of the learning rate, and as it was first published."""

import copy
import math
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from insula.dsp.arrays import Mask
from insula.models.examples import Examples
from insula.models.networks.architectures import Architecture

# A network can learn a few trials by heart. This keeps it from being sure of the next one.
LABEL_SMOOTHING = 0.15
BIAS_DEVIATION = 0.1
# Early stopping looks at the loss this often, and ends after this many looks without a lower one.
# The papers give neither figure. More of either is slower, and less easily fooled by a plateau.
STEPS_PER_LOOK = 10
PATIENCE = 5


def train_one_cycle(
    layers: nn.Sequential, x: Tensor, examples: Examples, plan: Architecture
) -> None:
    """Train for a fixed number of steps, so that no trial is spent on deciding when to stop."""
    y, weights = torch.as_tensor(examples.y), torch.as_tensor(examples.weights).float()
    n_batches = math.ceil(len(x) / plan.batch_size)
    n_epochs = max(plan.n_epochs, math.ceil(plan.min_steps / n_batches))
    optimiser = torch.optim.AdamW(layers.parameters(), weight_decay=plan.weight_decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, plan.learning_rate, total_steps=n_epochs * n_batches
    )
    loss = nn.CrossEntropyLoss(reduction="none", label_smoothing=LABEL_SMOOTHING)
    for _ in range(n_epochs):
        for rows in torch.randperm(len(x)).tensor_split(n_batches):
            losses = loss(plan.forward(layers, x.index_select(0, rows)), y[rows])
            _step(optimiser, (losses * weights[rows]).mean())
            schedule.step()


def train_as_published(
    layers: nn.Sequential, x: Tensor, examples: Examples, plan: Architecture
) -> None:
    """Train as Mayor Torres et al. (2021) do, with the early stop of Schirrmeister et al. (2017).

    It learns until the loss on a fifth of the trials stops falling. It then goes on from its best
    point with all of them, until that fifth is fitted as well as the rest were.
    """
    _initialise(layers)
    y, weights = torch.as_tensor(examples.y), torch.as_tensor(examples.weights).float()
    optimiser = torch.optim.Adam(
        layers.parameters(), plan.learning_rate, weight_decay=plan.weight_decay, fused=True
    )

    def total(rows: Tensor) -> Tensor:
        losses = nn.functional.cross_entropy(layers(x[rows]), y[rows], reduction="none")
        return losses @ weights[rows]

    def learn(rows: Tensor) -> None:
        layers.train()
        for _ in range(STEPS_PER_LOOK):
            batch = rows[torch.randperm(len(rows))[: plan.batch_size]]
            _step(optimiser, total(batch) / len(batch))

    @torch.no_grad()
    def loss(rows: Tensor) -> float:
        layers.eval()
        batches = torch.split(rows, plan.batch_size)
        return sum(float(total(batch)) for batch in batches) / float(weights[rows].sum())

    everything, aside = torch.arange(len(x)), torch.as_tensor(_set_aside(examples))
    rest, watched = everything[~aside], partial(loss, everything[aside])
    n_looks = plan.min_steps // STEPS_PER_LOOK
    n_looks -= _until_no_better(layers, partial(learn, rest), watched, n_looks)
    fitted = loss(rest)
    while n_looks > 0 and watched() > fitted:
        learn(everything)
        n_looks -= 1


def _initialise(layers: nn.Sequential) -> None:
    for name, parameter in layers.named_parameters():
        if name.endswith("bias"):
            nn.init.normal_(parameter, std=BIAS_DEVIATION)
        else:
            nn.init.xavier_uniform_(parameter)


def _until_no_better(
    layers: nn.Module, learn: Callable[[], None], loss: Callable[[], float], n_looks: int
) -> int:
    """Leave the layers at their best, and return how many looks were taken."""
    losses: list[float] = []
    while not losses or len(losses) < min(n_looks, int(np.argmin(losses)) + 1 + PATIENCE):
        learn()
        losses.append(loss())
        if np.argmin(losses) == len(losses) - 1:
            best = copy.deepcopy(layers.state_dict())
    layers.load_state_dict(best)
    return len(losses)


def _set_aside(examples: Examples) -> Mask:
    """Take every fifth trial, class after class."""
    return np.asarray(np.argsort(np.argsort(examples.y, kind="stable")) % 5 == 0)


def _step(optimiser: torch.optim.Optimizer, loss: Tensor) -> None:
    optimiser.zero_grad()
    torch.autograd.backward(loss)
    optimiser.step()
