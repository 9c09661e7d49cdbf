"""Jayawardana et al.'s dense network: five sigmoid layers, cross-entropy and Adamax."""

from itertools import pairwise
from typing import Self

import numpy as np
import torch
from sklearn.base import BaseEstimator, ClassifierMixin
from torch import nn

from insula.dsp.arrays import Array, Indices

# Our own sizes. Wider layers cost time in every fold.
WIDTHS = (64, 32, 32, 16, 16)
# Each step sees every row. More steps learn the training people by heart.
N_STEPS = 60
LEARNING_RATE = 0.01
# A sigmoid's slope is a quarter at most, so with less gain nothing would pass five of them.
GAIN = 4.0


class DenseNetwork(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    def fit(self, x: Array, y: Indices) -> Self:
        with torch.random.fork_rng():
            torch.manual_seed(0)
            self.layers_ = _layers(x.shape[1], int(y.max()) + 1)
        rows, labels = torch.as_tensor(x, dtype=torch.float32), torch.as_tensor(y)
        optimiser = torch.optim.Adamax(self.layers_.parameters(), LEARNING_RATE, foreach=True)
        for _ in range(N_STEPS):
            optimiser.zero_grad()
            torch.autograd.backward(nn.functional.cross_entropy(self.layers_(rows), labels))
            optimiser.step()
        return self

    def predict(self, x: Array) -> Indices:
        with torch.no_grad():
            return np.asarray(self.layers_(torch.as_tensor(x, dtype=torch.float32)).argmax(1))


def _layers(n_features: int, n_groups: int) -> nn.Sequential:
    layers = nn.Sequential()
    for n_in, n_out in pairwise((n_features, *WIDTHS)):
        linear = nn.Linear(n_in, n_out)
        nn.init.xavier_uniform_(linear.weight, GAIN if len(layers) else 1.0)
        if len(layers):  # A sigmoid's output is centred on a half.
            linear.bias.data = -linear.weight.data.sum(dim=1) / 2
        layers.extend([linear, nn.Sigmoid()])
    return layers.append(nn.Linear(WIDTHS[-1], n_groups))
