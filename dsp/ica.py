"""Symmetric FastICA (Hyvärinen 1999). The live path cannot afford to import scikit-learn's."""

import numpy as np

from insula.dsp.arrays import Array

# Artefacts settle in a few rounds. Near-Gaussian components never do, and need not.
MAX_ROUNDS = 100
TOLERANCE = 1e-4
# With MAX_ROUNDS, this bounds the time that a fit takes.
MAX_SAMPLES = 4_000
# Directions weaker than this share of the strongest's variance are rounding error.
RANK_TOLERANCE = 1e-9


def fast_ica(samples: Array, max_components: int) -> tuple[Array, Array]:
    """Return `unmixing` (n_channels, n_components) and `patterns` (n_components, n_channels).

    `samples @ unmixing` are components of unit variance. The same samples give the same answer.
    """
    thinned = samples[:: -(-len(samples) // MAX_SAMPLES)]
    centred = thinned - thinned.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
    count = min(max_components, int(np.sum(variances > RANK_TOLERANCE * variances[-1])))
    axes, sizes = axes[:, -count:], np.sqrt(variances[-count:])
    rotation = most_independent_rotation(centred @ (axes / sizes))
    return (axes / sizes) @ rotation, ((axes * sizes) @ rotation).T


def most_independent_rotation(white: Array, max_rounds: int = MAX_ROUNDS) -> Array:
    """Return the rotation of whitened (n_samples, n_sources) that separates its sources."""
    rotation = np.eye(white.shape[1])
    for _ in range(max_rounds):
        squashed = np.tanh(white @ rotation)
        slopes = 1 - np.mean(squashed**2, axis=0)
        left, _, right = np.linalg.svd(white.T @ squashed / len(white) - rotation * slopes)
        previous, rotation = rotation, left @ right
        if np.abs(np.sum(previous * rotation, axis=0)).min() > 1 - TOLERANCE:
            break
    return rotation
