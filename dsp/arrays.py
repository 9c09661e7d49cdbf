"""The array types and the kernel decorator that all signal processing shares."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile with numba: cached on disk, free of the GIL, and dividing by zero as NumPy does."""
    return _compiled(function, fastmath=False)


def fast_kernel(function: _Function) -> _Function:
    """As `kernel`, but sums may be reordered, which lets reductions use SIMD."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def inlined(function: _Function) -> _Function:
    """A step of one kernel: it is compiled only as part of that one, and with its arithmetic."""
    return _compiled(function, inline="always")


def was_compiled(function: Callable[..., object]) -> bool:
    """Whether this process had to compile a kernel, for want of it in the cache."""
    return bool(cast(Any, function).stats.cache_misses)


def _compiled(function: _Function, **options: object) -> _Function:
    import numba  # Half a second, which a process that only needs the types is spared.

    compile_ = numba.njit(
        cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
    )
    return cast(_Function, compile_(function))


def counter(length: int = 1) -> Indices:
    """Return counts that a kernel can add to."""
    return np.zeros(length, np.int64)


def as_series(values: ArrayLike) -> Array:
    """Return (n_samples,) in the one layout that kernels are compiled for."""
    series = np.ascontiguousarray(values, np.float64)
    return series if series.flags.writeable else series.copy()


def as_samples(values: ArrayLike, n_channels: int) -> Array:
    """Return (n_samples, n_channels) in the one layout that kernels are compiled for."""
    samples = np.ascontiguousarray(values, np.float64)
    if samples.shape[1:] != (n_channels,):
        if samples.ndim != 1 or (n_channels != 1 and samples.size):
            shape = samples.shape
            raise ValueError(f"samples must have shape (n_samples, {n_channels}), not {shape}")
        samples = samples.reshape(-1, n_channels)
    return samples if samples.flags.writeable else samples.copy()
