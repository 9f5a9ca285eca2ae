"""Sampling the kernel of a power law."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from ecofit.fit import sampling
from ecofit.fit.kernel_model import compile_kernel
from ecofit.fit.power_law import bayes_kernel as kernel
from ecofit.fit.power_law.bayes_data import Arrays
from ecofit.fit.power_law.points import Floats

# Of the kernel's arguments: the free variables, then the fields of Arrays.
_DIMENSIONS = (1, 2, 3, 3, 2, 2)
# Each length of the free vector costs seconds to compile, so it is padded to a power of two, at least this.
_SHORTEST = 64


def sample_model(arrays: Arrays, **settings: Any) -> tuple[Floats, Floats, sampling.Draws]:
    """Draws of the kernel's ``values`` and ``shared``, after (chain, draw), and the sampler's statistics."""
    padded = max(_SHORTEST, 1 << (arrays.size - 1).bit_length())
    sample = _compiled(padded).sample(data=arrays._asdict(), **settings)
    free, evaluate = sample.draws["free"][..., : arrays.size], log_posterior()
    drawn = [evaluate(point, *arrays)[2:] for point in free.reshape(-1, arrays.size)]
    values, shared = (np.array(part) for part in zip(*drawn, strict=True))
    return (
        values.reshape(*free.shape[:2], *values.shape[1:]),
        shared.reshape(*free.shape[:2], -1),
        sample.stats,
    )


@functools.cache
def log_posterior() -> Callable[..., tuple[float, Floats, Floats, Floats]]:
    """The kernel, compiled once for arrays of any layout, writable or not."""
    function: Any = kernel.log_posterior
    function.compile(
        tuple(numba.types.Array(numba.float64, ndim, "A", readonly=True) for ndim in _DIMENSIONS)
    )
    function.disable_compile()
    return function


@functools.lru_cache(maxsize=16)
def _compiled(size: int) -> sampling.CompiledModel:
    shapes = zip(Arrays._fields, _DIMENSIONS[1:], strict=True)
    return compile_kernel(log_posterior(), size, {name: np.zeros((2,) * ndim) for name, ndim in shapes})
