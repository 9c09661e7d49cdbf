"""`state`: a lasting condition, told from each channel's spectrum and from their covariance.

Neither kind of feature suits everyone. Each has its own discriminant, and their probabilities are
mixed, with more say for the one that did better on spans that it had not seen.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from insula.dsp.arrays import Array, Indices
from insula.dsp.eeg.options import CleaningOptions
from insula.models.card import Inputs
from insula.models.examples import Examples
from insula.models.recipe import Formula, Recipe
from insula.models.recipes._window_features import (
    BANDS_HZ,
    log_covariance,
    paired_channels,
    spectral_shape,
)
from insula.models.tracing import Tensor, side_by_side, softmax

# Blinks and muscle belong to a state as much as rhythms do, so only a railing sensor is refused.
INPUTS = Inputs(
    kind="windows",
    rate_hz=128,
    length_s=2.0,
    step_s=0.5,
    limit_uv=1000,
    refuses_noise=True,
    cleaning=CleaningOptions(),
)
# Windows overlap and share their take's quirks, so they hold far less than their count suggests.
SHAPE_SHRINKAGE = 0.3
COVARIANCE_SHRINKAGE = 0.5
# How much a channel's log power is expected to vary between fittings. More trusts levels less.
FITTING_VARIANCE = 0.5
# A new take differs more than the training windows do. This brings confidence down to accuracy.
CAUTION = 0.5
# How fast held-out spans move the mix from even. More comes closer to choosing one kind alone.
DECISIVENESS = 3.0
# Added to the probability of a held-out span's class, so that one odd span cannot decide the mix.
LEAST_PROBABILITY = 0.02

Discriminant = Callable[[Tensor], Tensor]


def recipe() -> Recipe:
    return Recipe(name="state", inputs=INPUTS, features=_features, fit=_fit)


def _features(x: Tensor, inputs: Inputs) -> Tensor:
    return side_by_side(spectral_shape(x, inputs.rate_hz), log_covariance(x))


def _fit(examples: Examples) -> Formula:
    share = _share_of_covariance(examples)
    by_shape, by_covariance = _fit_each_kind(examples)
    return Formula(lambda x: (1 - share) * by_shape(x) + share * by_covariance(x))


def _share_of_covariance(examples: Examples) -> float:
    """Hold out every other span of each class that has several. With none, the mix is even."""
    half = np.full(len(examples), -1)
    for label in range(len(examples.classes)):
        spans, number = np.unique(examples.trial[examples.y == label], return_inverse=True)
        if len(spans) > 1:
            half[examples.y == label] = number % 2
    leads: list[float] = []
    for held_out in (half == index for index in range(half.max() + 1)):
        test = examples[held_out]
        span = np.unique(test.trial, return_inverse=True)[1]
        right = (
            kind(test.x)[np.arange(len(test)), test.y]
            for kind in _fit_each_kind(examples[~held_out])
        )
        shape, covariance = (
            np.bincount(span, each) / np.bincount(span) + LEAST_PROBABILITY for each in right
        )
        leads.extend(np.log(covariance / shape))
    return float(special.expit(DECISIVENESS * sum(leads) / np.sqrt(len(leads) or 1)))


def _fit_each_kind(examples: Examples) -> tuple[Discriminant, Discriminant]:
    n_channels = len(examples.inputs.channels)
    shape, covariance = np.split(np.arange(examples.x.shape[1]), [len(BANDS_HZ) * n_channels])
    spread = examples.x[:, covariance].std(axis=0) + 1e-6
    is_level = np.equal(*np.triu_indices(len(paired_channels(n_channels))))
    return (
        _discriminant(examples, shape, np.ones(len(shape)), SHAPE_SHRINKAGE),
        _discriminant(
            examples, covariance, spread, COVARIANCE_SHRINKAGE, FITTING_VARIANCE * is_level
        ),
    )


def _discriminant(
    examples: Examples,
    columns: Indices,
    spread: Array,
    shrinkage: float,
    unseen_variance: Array | float = 0.0,
) -> Discriminant:
    """Fit a linear discriminant, in units of `spread`, in which every class counts the same."""
    centre, labels = examples.x[:, columns].mean(axis=0), examples.y
    rows = (examples.x[:, columns] - centre) / spread
    means = np.array([rows[labels == label].mean(axis=0) for label in range(labels.max() + 1)])
    residuals = (rows - means[labels]) * np.sqrt(examples.weights / len(rows))[:, None]
    noise = residuals.T @ residuals
    added = shrinkage * noise.diagonal().mean() + unseen_variance / spread**2 + 1e-6
    weights = np.linalg.solve((1 - shrinkage) * noise + np.diag(added), means.T)
    offsets = -(means.T * weights).sum(axis=0) / 2
    return lambda x: softmax(
        CAUTION * ((x.take(columns, axis=1) - centre) / spread @ weights + offsets)
    )
