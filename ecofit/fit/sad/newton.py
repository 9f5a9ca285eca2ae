"""A short cut for two-parameter likelihoods with derivatives. It gives up where they are not well behaved."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ecofit.fit.sad.models import Axis, Floats

# From coordinates to the log-likelihood, its gradient and its Hessian.
Expansion = Callable[[Floats], tuple[float, Floats, Floats]]

_MOST_STEPS = 40
_LONGEST_STEP = 1.0
_CONVERGED = 1e-6


def newton_maximum(expand: Expansion, axes: Sequence[Axis], start: Sequence[float]) -> Floats | None:
    point = np.array(start, dtype=float)
    for _ in range(_MOST_STEPS):
        _, gradient, hessian = expand(point)
        if not np.isfinite(hessian).all():
            break
        curvatures, directions = np.linalg.eigh(hessian)
        # Where the surface curves upwards, this still goes uphill.
        step = directions @ (gradient @ directions / np.maximum(np.abs(curvatures), 1e-9))
        point = _moved(point, step)
        if not _inside(point, axes):
            break
        if np.abs(step).max() < _CONVERGED:
            return point if curvatures[-1] < 0 else None
    return None


def newton_limit(
    expand: Expansion, axes: Sequence[Axis], best: Floats, index: int, side: int, drop: float
) -> float | None:
    """The profile limit of one coordinate: the log-likelihood is ``drop`` lower, and level in the other."""
    highest, _, hessian = expand(best)
    covariance, other = -np.linalg.inv(hessian), 1 - index
    point = _moved(best, side * covariance[index] * math.sqrt(2 * drop / covariance[index, index]))
    for _ in range(_MOST_STEPS):
        if not _inside(point, axes) or side * (point[index] - best[index]) <= 0:
            break
        value, gradient, hessian = expand(point)
        system = np.array([gradient, hessian[other]])
        if not (hessian[other, other] < 0 and abs(np.linalg.det(system)) > 0):
            break
        step = np.linalg.solve(system, [highest - drop - value, -gradient[other]])
        point = _moved(point, step)
        if np.abs(step).max() < _CONVERGED:
            return float(point[index]) if side * gradient[index] < 0 else None
    return None


def _moved(point: Floats, step: Floats) -> Floats:
    return np.asarray(point + step / max(np.abs(step).max() / _LONGEST_STEP, 1))


def _inside(point: Floats, axes: Sequence[Axis]) -> bool:
    return all(axis.low < value < axis.high for axis, value in zip(axes, point, strict=True))
