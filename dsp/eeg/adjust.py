"""Removing the independent components that ADJUST's rules call artefacts (Mognon et al. 2011).

Each rule needs both a shape on the scalp and a course in time. ADJUST sets its thresholds from the
components themselves, which flags some of any recording; those here are fixed, so that a clean
baseline loses nothing.
"""

from dataclasses import dataclass

import numpy as np

from insula.dsp.arrays import Array, Mask
from insula.dsp.eeg.windows import rms, split
from insula.dsp.ica import fast_ica

# More components separate better, but a short baseline then splits one artefact among several.
MAX_COMPONENTS = 12
# Spatial features are shares of a component's strongest electrode.
MIN_FRONT_OVER_BACK = 0.3
MIN_LEFT_AGAINST_RIGHT = 0.6
MIN_DISCONTINUITY = 0.85
# Brain rhythms wax and wane too, but stay under these.
MIN_KURTOSIS = 4.0
MIN_PEAK_VARIANCE = 8.0
# A component that never reaches this on the scalp does less harm than its removal would.
MIN_PEAK_UV = 65.0
N_NEIGHBOURS = 4


@dataclass(frozen=True)
class Removal:
    matrix: Array
    """`samples @ matrix` is the signal without the artefact components."""
    kinds: tuple[str, ...]
    """`blink`, `eye movement` or `discontinuity`, for each component removed."""


def fit_removal(baseline: Array, rate_hz: float, points: Array) -> Removal:
    """Fit on (n_samples, n_channels) of high-passed EEG, with each channel's place on the sphere.

    A channel with no place, such as an EOG, helps to separate the components but not to name them.
    """
    unmixing, patterns = fast_ica(baseline, MAX_COMPONENTS)
    placed = points.any(axis=1)
    kinds = classify(baseline @ unmixing, rate_hz, patterns[:, placed], points[placed])
    removed = [index for index, kind in enumerate(kinds) if kind]
    matrix = np.eye(baseline.shape[1]) - unmixing[:, removed] @ patterns[removed]
    return Removal(matrix, tuple(kinds[index] for index in removed))


def classify(courses: Array, rate_hz: float, patterns: Array, points: Array) -> list[str]:
    """Name each component's artefact, or give "" for one to keep.

    `courses` is (n_samples, n_components) and `patterns` is (n_components, n_channels).
    """
    large = np.abs(courses).max(axis=0) * np.abs(patterns).max(axis=1) > MIN_PEAK_UV
    patterns = patterns - np.median(patterns, axis=1, keepdims=True)
    patterns /= np.abs(patterns).max(axis=1, keepdims=True) + 1e-12
    vertical, horizontal = _eye_shapes(patterns, points)
    local = _discontinuity(patterns, points) > MIN_DISCONTINUITY
    spiky = np.mean(courses**4, axis=0) / np.var(courses, axis=0) ** 2 - 3 > MIN_KURTOSIS
    variances = rms(split(courses, round(rate_hz))) ** 2
    bursty = variances.max(axis=0) > MIN_PEAK_VARIANCE * np.median(variances, axis=0)
    rules = {
        "blink": large & vertical & spiky,
        "eye movement": large & (vertical | horizontal) & bursty,
        "discontinuity": large & local & bursty,
    }
    return [str(kind) for kind in np.select(list(rules.values()), list(rules), "")]


def _eye_shapes(patterns: Array, points: Array) -> tuple[Mask, Mask]:
    """Return which patterns look like the eyes moving up and down, and from side to side."""
    x, y, z = points.T
    by_the_eyes = (y > 0.5) & (z < 0.45)
    left = _mean_over(patterns, by_the_eyes & (x < -0.4))
    right = _mean_over(patterns, by_the_eyes & (x > 0.4))
    front = _mean_over(patterns, by_the_eyes & (y > y.max() - 0.15))
    back = _mean_over(patterns, y < -0.3)
    peaks_in_front = by_the_eyes[np.abs(patterns).argmax(axis=1)]
    vertical = np.abs(front) - np.abs(back) > MIN_FRONT_OVER_BACK
    horizontal = (left * right < 0) & (np.abs(left - right) > MIN_LEFT_AGAINST_RIGHT)
    return peaks_in_front & vertical, peaks_in_front & horizontal


def _discontinuity(patterns: Array, points: Array) -> Array:
    """Return how far each pattern's most isolated electrode stands out from its neighbours."""
    neighbours = np.argsort(-points @ points.T, axis=1, kind="stable")[:, 1 : N_NEIGHBOURS + 1]
    sizes = np.abs(patterns)
    return np.asarray(np.max(sizes - sizes[:, neighbours].mean(axis=2), axis=1))


def _mean_over(patterns: Array, area: Mask) -> Array:
    return np.asarray(patterns[:, area].sum(axis=1) / max(area.sum(), 1))
