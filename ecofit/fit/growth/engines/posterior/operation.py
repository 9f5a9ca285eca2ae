"""The sampler's kernel as a PyTensor operation, for both major versions of PyTensor."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np

from ecofit.fit.growth.engines.posterior import density
from ecofit.fit.sampling import quietly
from ecofit.load.census.records import Floats

with quietly():
    import pytensor.tensor as pt
    from pytensor.gradient import grad_not_implemented
    from pytensor.graph import Apply, Op
    from pytensor.link.numba.dispatch import numba_funcify

# One compiled form takes arrays of any layout, writable or not.
evaluate: Any = density.evaluate
evaluate.compile(tuple(numba.types.Array(numba.float64, ndim, "A", readonly=True) for ndim in (1, 1, 2, 2)))
evaluate.disable_compile()


class _Kernel(Op):
    """``density.evaluate``. Only its values are differentiated, and only in the free coordinates."""

    __props__ = ("weighted",)

    def __init__(self, weighted: bool) -> None:
        self.weighted = weighted

    def make_node(self, *inputs: Any) -> Any:
        return Apply(self, [pt.as_tensor(each).astype("float64") for each in inputs], [pt.dvector()])

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        outputs[0][0] = evaluate(*inputs)

    def L_op(self, inputs: Any, outputs: Any, gradients: Any) -> list[Any]:
        free, _, series, settings = inputs
        size = free.type.shape[0]
        if self.weighted:
            gradient = self(free, gradients[0][size:], series, settings)[:size]
        else:
            gradient = gradients[0][-1] * outputs[0][:size]
        return [gradient, *(grad_not_implemented(self, at, inputs[at]) for at in (1, 2, 3))]

    # The name from PyTensor 3.
    pullback = L_op


@numba_funcify.register(_Kernel)
def _for_numba(op: Any, **_: Any) -> Any:
    @numba.njit
    def kernel(free: Floats, weights: Floats, series: Floats, settings: Floats) -> Any:
        return evaluate(free, weights, series, settings)

    return kernel


def log_posterior(free: Any, series: Any, settings: Any) -> Any:
    return _Kernel(False)(free, np.zeros(0), series, settings)[-1]


def values(free: Any, count: int, series: Any, settings: Any) -> Any:
    """The ``count`` values that the coordinates stand for; see ``density``."""
    return _Kernel(True)(free, np.zeros(count), series, settings)[-count:]
