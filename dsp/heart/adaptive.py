"""The two steps by which HEAL-T takes motion out of a pulse wave: FastICA and RLS."""

import numpy as np

from insula.dsp.arrays import Array, fast_kernel
from insula.dsp.heart.windows import N_AXES
from insula.dsp.ica import most_independent_rotation

# Each starts from the axes and what they leave of the PPG, which is close: few are needed.
ICA_ITERATIONS = 2
# An accelerometer's noise: a direction with less motion than this is not a source.
STILL_G = 0.005

# A quarter of a second of each axis, as published.
RLS_LAGS = 4
# The published 0.99 at 125 Hz forgets in 0.8 s, and so learns to cancel the pulse as well.
RLS_FORGETTING = 0.995
RLS_START = 10.0


def without_motion_sources(ppg: Array, acc: Array) -> Array:
    """Unmix PPG and acceleration (Hyvarinen 1999), and remix the PPG from its own sources."""
    mixed = np.hstack([acc, ppg / (ppg.std(axis=0) + 1e-30)])
    covariance = mixed.T @ mixed / len(mixed) + STILL_G**2 * np.eye(mixed.shape[1])
    colouring = np.linalg.cholesky(covariance)
    white = mixed @ np.linalg.inv(colouring).T
    rotation = most_independent_rotation(white, ICA_ITERATIONS)
    # The first whitened columns span the acceleration: the PPG's sources lie least along them.
    own = rotation[:, np.argsort((rotation[:N_AXES] ** 2).sum(axis=0))[:-N_AXES]]
    return np.asarray(white @ own @ (colouring[N_AXES:] @ own).T)


@fast_kernel
def rls_residual(ppg: Array, acc: Array) -> Array:
    """Return what recursive least squares on the recent acceleration fails to predict."""
    size = N_AXES * RLS_LAGS
    inverse, weights = np.zeros((size, size)), np.zeros((ppg.shape[1], size))
    for n in range(size):
        inverse[n, n] = RLS_START
    residual, gain, history = ppg.copy(), np.empty(size), acc.ravel()
    for index in range(RLS_LAGS - 1, len(ppg)):
        recent = history[N_AXES * (index + 1) - size : N_AXES * (index + 1)]
        for n in range(size):
            gain[n] = _dot(inverse[n], recent)
        scale = 1 / (RLS_FORGETTING + _dot(gain, recent))
        for channel in range(len(weights)):
            residual[index, channel] -= _dot(weights[channel], recent)
            for n in range(size):
                weights[channel, n] += scale * gain[n] * residual[index, channel]
        for row in range(size):
            for n in range(size):
                inverse[row, n] = (inverse[row, n] - scale * gain[row] * gain[n]) * (
                    1 / RLS_FORGETTING
                )
    return residual


@fast_kernel
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for n in range(len(first)):
        total += first[n] * second[n]
    return total
