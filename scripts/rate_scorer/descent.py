"""The optimiser and its schedule, for both networks."""

import torch
from torch import Tensor, nn

LEARNING_RATE = 0.01


class Descent:
    """Muon for the matrices and Adam for the biases. The rate warms up, holds, and falls to 0."""

    def __init__(self, network: nn.Module, n_steps: int) -> None:
        self._network, self._n_steps, self._step = network, n_steps, 0
        matrices = [weight for weight in network.parameters() if weight.ndim == 2]
        biases = [weight for weight in network.parameters() if weight.ndim == 1]
        self._optimisers = [
            torch.optim.Muon(
                matrices, weight_decay=0.02, momentum=0.9, adjust_lr_fn="match_rms_adamw"
            ),
            torch.optim.Adam(biases),
        ]

    def step(self, loss: Tensor) -> None:
        self._network.zero_grad()
        torch.autograd.backward(loss)
        nn.utils.clip_grad_norm_(self._network.parameters(), 1.0)
        ramp = min((self._step + 1) / 30, 1, 1.5 * (1 - self._step / self._n_steps))
        for optimiser in self._optimisers:
            optimiser.param_groups[0]["lr"] = LEARNING_RATE * ramp
            optimiser.step()
        self._step += 1
