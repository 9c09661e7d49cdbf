"""`erp`: a matched filter for each class's evoked response.

This is linear discriminant analysis, made to need few trials. Noise is taken to be stationary
(Sosulski and Tangermann 2022) and separable in space and time, and each response is kept only at
the times and in the components where it stands out of that noise.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, ndimage, optimize, special

from insula.dsp.arrays import Array, Indices
from insula.dsp.eeg.options import CleaningOptions
from insula.dsp.eeg.whitening import zca_matrix
from insula.models.card import Inputs
from insula.models.examples import Examples
from insula.models.recipe import Formula, Recipe
from insula.models.tracing import Tensor, softmax

# At its usual cutoff, ASR takes a large evoked response for an artefact.
CLEANING = CleaningOptions(high_hz=28, asr_cutoff=60)
INPUTS = Inputs(kind="trials", rate_hz=64, limit_uv=150, cleaning=CLEANING)
# Added to each noise variance, as a share of their mean. More trusts the data's covariance less.
SPATIAL_SHRINKAGE = 1.0
TEMPORAL_SHRINKAGE = 1.0
# The time over which a response's energy is pooled: about the width of one evoked wave.
WAVE_S = 0.05
# The least ratio of signal to noise that is assumed anywhere, so that no weight is quite zero.
FAINTEST = 0.05
N_INNER_FOLDS = 4


def recipe() -> Recipe:
    return Recipe(name="erp", inputs=INPUTS, fit=_fit)


def _fit(examples: Examples) -> Formula:
    level = _fit_levelling(examples.x)
    trials, labels, rate_hz = level(examples.x), examples.y, examples.inputs.rate_hz
    filters = _MatchedFilters(trials, labels, rate_hz)
    weights, offsets = filters.fit(np.arange(len(labels)))
    scale = _confidence(filters.held_out_scores(), labels, examples.weights)

    def probabilities(x: Tensor) -> Tensor:
        return softmax(scale * (level(x).reshape(-1, len(weights)) @ weights + offsets))

    return Formula(probabilities)


def _fit_levelling(trials: Tensor) -> Callable[[Tensor], Tensor]:
    """Whiten across channels, then weigh each channel of a trial by how quiet it is."""
    typical = np.median(trials.std(axis=1), axis=0) + 1e-6
    scaled = trials / typical
    mixing = _whitening(_spatial_covariance(scaled / _loudness(scaled)), SPATIAL_SHRINKAGE)
    mixing /= typical[:, None] * (np.median((scaled @ mixing).std(axis=1), axis=0) + 1e-6)

    def level(x: Tensor) -> Tensor:
        whitened = x @ mixing
        return whitened / _loudness(whitened)

    return level


def _loudness(x: Tensor) -> Tensor:
    return 1 + (x * x).mean(axis=1, keepdims=True)


class _MatchedFilters:
    """Holds trials whitened in space and time, which takes no labels, and fits to any of them."""

    def __init__(self, trials: Array, labels: Indices, rate_hz: float) -> None:
        centred = trials - trials.mean(axis=0)
        self._space = _whitening(_spatial_covariance(centred), SPATIAL_SHRINKAGE)
        self._time = _whitening(_temporal_covariance(centred), TEMPORAL_SHRINKAGE)
        self._white = self._time @ trials @ self._space
        self._noise = float(self._white.var(axis=0).mean()) + 1e-12
        self._trials, self._labels = trials.reshape(len(trials), -1), labels
        self._wave = WAVE_S * rate_hz

    def fit(self, rows: Indices) -> tuple[Array, Array]:
        """Return (n_samples * n_channels, n_classes) weights, and (n_classes,) offsets."""
        members = self._labels[rows] == np.arange(self._labels.max() + 1)[:, None]
        counts = members.sum(axis=1)
        means = np.tensordot(members / counts[:, None], self._white[rows], axes=1)
        centre = means.mean(axis=0)
        k = len(counts)
        errors = self._noise * ((1 - 2 / k) / counts + np.sum(1 / counts) / k**2)
        responses = np.array(list(map(self._denoised, means - centre, errors)))
        weights = (self._time @ responses @ self._space).reshape(k, -1).T
        offsets = -(responses * (centre + responses / 2)).sum(axis=(1, 2))
        return weights / self._noise, offsets / self._noise

    def held_out_scores(self) -> Array:
        """Score each trial with filters fitted to others; zeros if some class has only one."""
        labels = self._labels
        scores = np.zeros((len(labels), labels.max() + 1))
        if np.bincount(labels).min() < 2:
            return scores
        fold = np.argsort(np.argsort(labels, kind="stable")) % N_INNER_FOLDS
        for index in np.unique(fold):
            weights, offsets = self.fit(np.flatnonzero(fold != index))
            scores[fold == index] = self._trials[fold == index] @ weights + offsets
        return scores

    def _denoised(self, response: Array, error: float) -> Array:
        """Apply a Wiener gain that is a product of one term for time and one for component."""
        smooth = ndimage.gaussian_filter1d(response, self._wave / 2, axis=0)
        axes = np.linalg.svd(smooth, full_matrices=False)[2]
        components = response @ axes.T
        excess = ndimage.gaussian_filter1d(components**2, self._wave, axis=0) / error - 1
        by_time, by_component = (np.maximum(excess.mean(axis), FAINTEST) for axis in (1, 0))
        ratio = np.outer(by_time, by_component / by_component.mean())
        return np.asarray(components * ratio / (1 + ratio) @ axes)


def _confidence(scores: Array, labels: Indices, weights: Array) -> float:
    """Return the factor on held-out scores that makes them probabilities (Guo et al. 2017)."""

    def loss(log_scale: float) -> float:
        surprise = -special.log_softmax(np.exp(log_scale) * scores, axis=1)
        # The last term decides where the scores do not.
        return float(weights @ surprise[np.arange(len(labels)), labels]) + log_scale**2 / 2

    return float(np.exp(optimize.minimize_scalar(loss, bounds=(-5, 2), method="bounded").x))


def _whitening(covariance: Array, shrinkage: float) -> Array:
    return zca_matrix(covariance, shrinkage * float(covariance.diagonal().mean()) + 1e-12)


def _spatial_covariance(trials: Array) -> Array:
    rows = trials.reshape(-1, trials.shape[2])
    return np.asarray(rows.T @ rows / len(rows))


def _temporal_covariance(trials: Array) -> Array:
    products = _spatial_covariance(trials.swapaxes(1, 2))
    lags = [np.trace(products, lag) / len(products) for lag in range(len(products))]
    return np.asarray(linalg.toeplitz(lags))
