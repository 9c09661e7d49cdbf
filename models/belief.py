"""Bhattacharyya selection and a deep belief network, as in Mayor Torres (2020, chapter 4)."""

import warnings
from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import BernoulliRBM, MLPClassifier

from insula.dsp.arrays import Array, Indices
from insula.models.tracing import Tensor, softmax

# Mayor Torres (2020) makes hundreds of passes. These few keep a permutation test to minutes.
PRETRAINING_PASSES = 10
TUNING_STEPS = 200
LEARNING_RATE = 0.03
WEIGHT_PENALTY = 0.1


def bhattacharyya(features: Array, labels: Indices) -> Array:
    """Return each column's distance between classes, taken as Gaussians, summed over pairs."""
    moments = [
        (features[labels == label].mean(axis=0), features[labels == label].var(axis=0) + 1e-9)
        for label in np.unique(labels)
    ]
    distances = [
        (m1 - m2) ** 2 / (4 * (v1 + v2)) + np.log((v1 + v2) / (2 * np.sqrt(v1 * v2))) / 2
        for (m1, v1), (m2, v2) in combinations(moments, 2)
    ]
    return np.asarray(np.sum(distances, axis=0))


def fit_belief_network(
    features: Array, labels: Indices, n_selected: int, layer_sizes: Sequence[int]
) -> Callable[[Tensor], Tensor]:
    """Keep the columns that best divide the classes, and return a traceable network on them."""
    kept = np.argsort(-bhattacharyya(features, labels))[:n_selected]
    low, span = features[:, kept].min(axis=0), np.ptp(features[:, kept], axis=0) + 1e-9
    rows = _balanced(labels)
    layers = _fit_layers((features[rows][:, kept] - low) / span, labels[rows], layer_sizes)

    def probabilities(x: Tensor) -> Tensor:
        x = (x.take(kept, axis=1) - low) / span
        for weights, offsets in layers[:-1]:
            x = (1 + np.tanh((x @ weights + offsets) / 2)) / 2
        return softmax(x @ layers[-1][0] + layers[-1][1])

    return probabilities


def _balanced(labels: Indices) -> Indices:
    """Repeat the rows of the smaller classes until all are as large as the largest."""
    largest = np.bincount(labels).max()
    rows = [np.resize(np.flatnonzero(labels == label), largest) for label in np.unique(labels)]
    return np.column_stack(rows).ravel()


def _fit_layers(x: Array, labels: Indices, sizes: Sequence[int]) -> list[tuple[Array, Array]]:
    """Pretrain each layer as a restricted Boltzmann machine, then tune them all on the labels."""
    network = MLPClassifier(
        sizes,
        "logistic",
        alpha=WEIGHT_PENALTY,
        batch_size=len(x),
        learning_rate_init=LEARNING_RATE,
        # Sigmoid layers start on a plateau, which must not be taken for convergence.
        n_iter_no_change=TUNING_STEPS,
        warm_start=True,
        random_state=0,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        # One step lays out the weights, so that the pretrained ones can take their place.
        network.set_params(max_iter=1).fit(x, labels)
        hidden = x
        for index, size in enumerate(sizes):
            machine = BernoulliRBM(size, batch_size=32, n_iter=PRETRAINING_PASSES, random_state=0)
            hidden = machine.fit_transform(hidden)
            network.coefs_[index] = machine.components_.T
            network.intercepts_[index] = machine.intercept_hidden_
        network.set_params(max_iter=TUNING_STEPS).fit(x, labels)
    *layers, (weights, offsets) = zip(network.coefs_, network.intercepts_, strict=True)
    if len(offsets) == 1:  # Two classes have one output: the log odds of the second.
        weights, offsets = weights * [0, 1], offsets * [0, 1]
    return [*layers, (weights, offsets)]
