"""What the two small networks behind the heart rate share: their weights' files, and layers."""

from functools import cache
from importlib import resources

import numpy as np

from insula.dsp.arrays import fast_kernel
from insula.dsp.heart.motion import Floats

WEIGHTS_VERSION = 2


@cache
def shipped_arrays(file_name: str) -> dict[str, Floats]:
    with (resources.files(__package__) / file_name).open("rb") as file, np.load(file) as arrays:
        if arrays["version"] != WEIGHTS_VERSION:
            raise RuntimeError(f"{file_name} is from another version: reinstall Insula")
        return {name: arrays[name] for name in arrays if name != "version"}


@fast_kernel
def convolve(hidden: Floats, layers: Floats, first_step: int) -> None:
    """Add each layer's rectified output to `hidden`, which is (length, width).

    A layer is (3 * width + 1, width). It sees a place and the two that are a step away, and the
    step doubles from each layer to the next.
    """
    length, width = hidden.shape
    margin = first_step << (len(layers) - 1)
    padded = np.zeros((length + 2 * margin, width), np.float32)
    terms = np.empty((4, length, width), np.float32)
    # One long loop is vectorised, where a short one for each place is not.
    values, flat_terms = hidden.ravel(), terms.reshape(4, hidden.size)
    unpadded = padded.ravel()[margin * width :]
    for layer in range(len(layers)):
        matrix, step = layers[layer], first_step << layer
        for n in range(len(values)):
            unpadded[n] = values[n]
        # Three small products rather than one large, which BLAS would spread over threads.
        for tap in range(3):
            start = margin + (tap - 1) * step
            weights = matrix[tap * width : (tap + 1) * width]
            np.dot(padded[start : start + length], weights, terms[tap])
        for place in range(length):
            for n in range(width):
                terms[3, place, n] = matrix[-1, n]
        for n in range(len(values)):
            total = flat_terms[0, n] + flat_terms[1, n] + flat_terms[2, n] + flat_terms[3, n]
            values[n] += max(total, np.float32(0))
