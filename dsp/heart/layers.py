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
    for layer in range(len(layers)):
        matrix, step = layers[layer], first_step << layer
        for place in range(length):
            for n in range(width):
                padded[margin + place, n] = hidden[place, n]
        # Three small products rather than one large, which BLAS would spread over threads.
        below = np.dot(padded[margin - step : margin - step + length], matrix[:width])
        here = np.dot(hidden, matrix[width : 2 * width])
        above = np.dot(padded[margin + step : margin + step + length], matrix[2 * width : -1])
        for place in range(length):
            for n in range(width):
                total = below[place, n] + here[place, n] + above[place, n] + matrix[-1, n]
                hidden[place, n] += max(total, np.float32(0))
