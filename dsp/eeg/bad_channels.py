"""Finding the channels that a baseline shows to be broken, and rebuilding them from the rest.

The criteria follow the PREP pipeline (Bigdely-Shamlo et al. 2015). Each is a median over one-second
windows, so that blinks and short bursts condemn no channel.
"""

import numpy as np
from numpy.polynomial import legendre

from insula.dsp.arrays import Array, Mask
from insula.dsp.eeg.windows import rms, split
from insula.dsp.reasons import Reason

# Below any amplifier's own noise.
FLAT_UV = 0.1
# Times the typical channel's amplitude. The forehead of someone who blinks a lot reaches 3.
NOISY_RATIO = 5.0
# On a cap, each electrode shares at least this much with its best neighbour.
MIN_CORRELATION = 0.4
# The spline's stiffness and length (Perrin et al. 1989), and how much noise it allows for.
SPLINE_ORDER = 4
SPLINE_TERMS = 50
SPLINE_SMOOTHING = 1e-5


def find_bad_channels(baseline: Array, rate_hz: float, *, dense: bool) -> dict[int, str]:
    """Return `flat`, `noisy` or `uncorrelated` for each bad column of band-passed EEG.

    Only `dense` electrodes are near enough to one another to be judged by correlation.
    """
    windows = split(baseline, round(rate_hz))
    levels = rms(windows)
    level = np.median(levels, axis=0)
    flat = level < FLAT_UV
    noisy = level > NOISY_RATIO * np.median(level if flat.all() else level[~flat])
    alone = dense & (_best_correlation(windows, levels) < MIN_CORRELATION)
    reasons = np.select([flat, noisy, alone], [Reason.FLAT, Reason.NOISY, Reason.UNCORRELATED], "")
    return {column: str(reason) for column, reason in enumerate(reasons) if reason}


def interpolation_matrix(points: Array, sources: Mask, targets: Mask) -> Array:
    """Return (n_sources, n_targets) spherical-spline weights, for `points` on the unit sphere."""
    known = points[sources]
    system = np.pad(_spline(known, known) + SPLINE_SMOOTHING * np.eye(len(known)), (0, 1))
    system[-1, :-1] = system[:-1, -1] = 1
    wanted = np.vstack([_spline(known, points[targets]), np.ones(targets.sum())])
    return np.asarray(np.linalg.solve(system, wanted)[:-1])


def _best_correlation(windows: Array, levels: Array) -> Array:
    best = []
    for window in windows / np.maximum(levels, FLAT_UV)[:, None]:
        correlation = np.abs(window.T @ window) / len(window)
        np.fill_diagonal(correlation, 0)
        best.append(correlation.max(axis=0))
    return np.asarray(np.median(best, axis=0))


def _spline(first: Array, second: Array) -> Array:
    degree = np.arange(1.0, SPLINE_TERMS + 1)
    terms = (2 * degree + 1) / (4 * np.pi * (degree * (degree + 1)) ** SPLINE_ORDER)
    return np.asarray(legendre.legval(first @ second.T, np.r_[0, terms]))
