"""The networks in PyTorch, for training. `insula.dsp.heart` runs the same steps in numba."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from insula.dsp.heart.counter import FIRST_STEP, N_TAPS, CounterWeights
from insula.dsp.heart.evidence import N_LOCAL, N_OVERALL, N_RATES
from insula.dsp.heart.motion import Floats
from insula.dsp.heart.tracker import (
    ESCAPE,
    MAX_SHIFT,
    N_CONTEXT,
    N_TRACES,
    TRACE_GAINS,
    Weights,
)

# The cost of an update grows with its square.
WIDTH, COUNTER_WIDTH = 32, 16
# The scorer's layers together see about one spectral peak.
N_LAYERS, N_COUNTER_LAYERS = 3, 4

_TRACE_GAINS = torch.tensor(TRACE_GAINS, dtype=torch.float32)


class State(NamedTuple):
    """What is carried from one second to the next. See `RateTracker`."""

    prior: Tensor
    traces: Tensor
    context: Tensor

    @classmethod
    def fresh(cls, batch: int) -> "State":
        prior = torch.full((batch, N_RATES), 1 / N_RATES)
        return cls(prior, torch.zeros(batch, N_RATES, N_TRACES), torch.zeros(batch, N_CONTEXT))


class Scorer(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(N_LOCAL + N_TRACES + 3, WIDTH)
        self.condition = nn.Linear(N_OVERALL + N_CONTEXT, WIDTH)
        self.layers = nn.ModuleList(nn.Linear(3 * WIDTH, WIDTH) for _ in range(N_LAYERS))
        self.score = nn.Linear(WIDTH, 2 + N_TRACES)
        self.summarise = nn.Linear(2 * WIDTH + N_OVERALL + N_CONTEXT, 2 * WIDTH)
        self.conclude = nn.Linear(2 * WIDTH, 2 * N_CONTEXT + 2 * MAX_SHIFT + 3)
        with torch.no_grad():
            # Start as a plain Bayes filter: the prior trusted, a small step, a long memory.
            self.score.weight *= 0.3
            self.score.bias[1] = 4
            self.conclude.weight *= 0.3
            self.conclude.bias[:N_CONTEXT] = torch.linspace(-4, 0, N_CONTEXT)
            self.conclude.bias[2 * N_CONTEXT : -2] = (
                -1.3 * torch.arange(-MAX_SHIFT, MAX_SHIFT + 1).abs()
            )

    def forward(self, local: Tensor, overall: Tensor, state: State) -> tuple[Tensor, Tensor, State]:
        """Return the log belief, the logits of a pulse and of exercise, and the next state."""
        prior, traces, context = state
        log_prior = prior.log()
        place = torch.linspace(-1, 1, N_RATES).expand_as(prior)
        extra = torch.stack([place, 1 + log_prior / 6, 2 * prior.sqrt()], dim=2)
        known = torch.cat([2 * overall - 1, context], dim=1)
        hidden = self.embed(torch.cat([2 * local - 1.5, traces, extra], dim=2))
        hidden = torch.relu(hidden + self.condition(known)[:, None])
        hidden = _convolve(hidden, self.layers, 1)
        scores = self.score(hidden).float()
        trust = 0.5 + 0.5 * _squash(scores[..., 1])
        log_belief = torch.log_softmax(scores[..., 0] + trust * log_prior, dim=1)
        belief = log_belief.exp()

        traces = traces + _TRACE_GAINS * (_squash(scores[..., 2:]) - traces)
        pooled = [(belief[:, None] @ hidden)[:, 0], hidden.mean(dim=1), known]
        summary = torch.relu(self.summarise(torch.cat(pooled, dim=1)))
        gate, news, shifts, verdicts = (
            self.conclude(summary)
            .float()
            .split([N_CONTEXT, N_CONTEXT, 2 * MAX_SHIFT + 1, 2], dim=1)
        )
        context = context + gate.sigmoid() * (news.tanh() - context)
        shifted = functional.pad(belief, (MAX_SHIFT, MAX_SHIFT)).unfold(1, 2 * MAX_SHIFT + 1, 1)
        prior = (shifted * shifts.softmax(dim=1)[:, None]).sum(dim=2) + ESCAPE
        return log_belief, verdicts, State(prior, traces, context)

    def weights(self) -> Weights:
        return Weights(
            embed=_matrix(self.embed),
            condition=_matrix(self.condition),
            layers=np.stack([_matrix(layer) for layer in self.layers]),
            score=_matrix(self.score),
            summarise=_matrix(self.summarise),
            conclude=_matrix(self.conclude),
        )


class Counter(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        width = COUNTER_WIDTH
        self.embed = nn.Linear(N_TAPS, width)
        self.layers = nn.ModuleList(nn.Linear(3 * width, width) for _ in range(N_COUNTER_LAYERS))
        self.score = nn.Linear(width, 1)

    def forward(self, waves: Tensor) -> Tensor:
        """Return, for each sample, the logit that a pulse rises there."""
        taps = functional.pad(waves, (N_TAPS // 2, N_TAPS // 2)).unfold(1, N_TAPS, 1)
        hidden = _convolve(torch.relu(self.embed(taps)), self.layers, FIRST_STEP)
        logits: Tensor = self.score(hidden)
        return logits[..., 0]

    def weights(self) -> CounterWeights:
        layers = np.stack([_matrix(layer) for layer in self.layers])
        return CounterWeights(_matrix(self.embed), layers, _matrix(self.score))


def _convolve(hidden: Tensor, layers: nn.ModuleList, first_step: int) -> Tensor:
    for index, layer in enumerate(layers):
        step = first_step << index
        padded = functional.pad(hidden, (0, 0, step, step))
        around = torch.cat([padded[:, : -2 * step], hidden, padded[:, 2 * step :]], dim=2)
        hidden = hidden + torch.relu(layer(around))
    return hidden


def _matrix(layer: nn.Module) -> Floats:
    weight, bias = (parameter.detach().numpy() for parameter in layer.parameters())
    return np.ascontiguousarray(np.vstack([weight.T, bias]))


def _squash(values: Tensor) -> Tensor:
    return values * torch.rsqrt(1 + values * values)
