"""ZCA: the whitening that moves the data least, so that each channel stays itself."""

import numpy as np

from insula.dsp.arrays import Array

# Added to each variance, in uV², so that an empty direction is not blown up (Mayor Torres 2020).
EPSILON = 0.01


def zca_matrix(covariance: Array, epsilon: float = EPSILON) -> Array:
    """Return the symmetric whitening matrix of each (..., n_channels, n_channels) covariance."""
    variances, axes = np.linalg.eigh(covariance)
    scaled = axes / np.sqrt(np.maximum(variances, 0) + epsilon)[..., None, :]
    return np.asarray(scaled @ axes.swapaxes(-1, -2))


def fit_zca(trials: Array, epsilon: float = EPSILON) -> Array:
    """Return one spatial matrix for (..., n_samples, n_channels), to use as `samples @ matrix`."""
    covariances = _covariance(_centred(trials))
    return zca_matrix(covariances.reshape(-1, *covariances.shape[-2:]).mean(axis=0), epsilon)


def zca_per_trial(trials: Array, epsilon: float = EPSILON) -> Array:
    """Whiten each (..., n_samples, n_channels) trial by its own covariance (Mayor Torres 2020)."""
    centred = _centred(trials)
    return np.asarray(centred @ zca_matrix(_covariance(centred), epsilon))


def _centred(trials: Array) -> Array:
    return np.asarray(trials - trials.mean(axis=-2, keepdims=True))


def _covariance(centred: Array) -> Array:
    return np.asarray(centred.swapaxes(-1, -2) @ centred / centred.shape[-2])
