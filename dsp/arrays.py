"""The array types and the kernel decorator that all signal processing shares."""

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile with numba: cached on disk, free of the GIL, and dividing by zero as NumPy does."""
    import numba  # Half a second, which a process that only needs the types is spared.

    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def fast_kernel(function: _Function) -> _Function:
    """As `kernel`, but sums may be reordered, which lets reductions use SIMD."""
    import numba

    compile_ = numba.njit(
        cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"}
    )
    return cast(_Function, compile_(function))


def is_all(mask: Mask) -> bool:
    """As `mask.all()`, in a third of the time for the few samples of a packet."""
    return bool(np.count_nonzero(mask) == mask.size)


def median(values: Array) -> Array:
    """As `np.median` along the first axis, for finite values, without its costly generality."""
    ordered, count = np.sort(values, axis=0), len(values)
    return np.asarray((ordered[(count - 1) // 2] + ordered[count // 2]) / 2)


def as_samples(values: ArrayLike, n_channels: int) -> Array:
    """Return (n_samples, n_channels) in the one layout that kernels are compiled for."""
    samples = np.ascontiguousarray(values, dtype=np.float64)
    if samples.ndim == 1 and (n_channels == 1 or not samples.size):
        samples = samples.reshape(-1, n_channels)
    if samples.ndim != 2 or samples.shape[1] != n_channels:
        raise ValueError(f"samples must have shape (n_samples, {n_channels}), not {samples.shape}")
    return samples if samples.flags.writeable else samples.copy()
