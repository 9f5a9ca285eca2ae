"""A PyMC model whose log density and gradient come from one Numba function.

Numba keeps such a function on disk, whereas a PyTensor graph is compiled afresh by every process, at about
half a second for each operation.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numba
import numpy as np

from ecofit.fit import sampling


def compile_kernel(kernel: Callable[..., Any], size: int, data: Mapping[str, Any]) -> sampling.CompiledModel:
    """A model of one variable, ``free``, with ``size`` unbounded entries of order one.

    ``kernel(free, *data.values())`` returns a tuple that begins with the log density and its gradient. The
    arrays in ``data`` fix only the types and numbers of dimensions; ``sample(data=...)`` replaces them.
    """
    with sampling.quietly():
        import pymc as pm
        import pytensor

        # pm.Data would change the arrays' types.
        shared = [pytensor.shared(value, name) for name, value in data.items()]
        with pm.Model() as model:
            pm.Potential("log_density", _operation(kernel)(pm.Flat("free", shape=size), *shared)[0])
    return sampling.compile_model(model)


@functools.cache
def _operation(kernel: Callable[..., Any]) -> Any:
    import pytensor.tensor as pt
    from pytensor.gradient import grad_not_implemented
    from pytensor.graph import Apply, Op
    from pytensor.link.numba.dispatch import numba_funcify

    def density_and_gradient(*inputs: Any) -> tuple[Any, Any]:
        found = kernel(*inputs)
        return np.array(found[0]), found[1]

    # It is compiled with each model, and announced then. Numba's own announcement is of code that it keeps.
    density_and_gradient.__module__ = "pytensor"

    class LogDensity(Op):
        def make_node(self, free: Any, *data: Any) -> Any:
            return Apply(self, [free, *data], [pt.dscalar(), free.type()])

        def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
            density, outputs[1][0] = kernel(*inputs)[:2]
            outputs[0][0] = np.array(density)

        def L_op(self, inputs: Any, outputs: Any, gradients: Any) -> list[Any]:
            of_data = [grad_not_implemented(self, at, inputs[at]) for at in range(1, len(inputs))]
            return [gradients[0] * outputs[1], *of_data]

        # The name from PyTensor 3.
        pullback = L_op

    numba_funcify.register(LogDensity)(lambda op, **_: numba.njit(density_and_gradient))
    return LogDensity()
