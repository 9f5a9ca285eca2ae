"""Whether every eigenvalue of a matrix has a negative real part."""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dpotrf

from ecofit.theory.kernels import Floats

_SMALL_MATRIX = 24
_MOST_SQUARINGS = 20


def stability_sign(matrix: Floats, weights: Floats) -> int:
    """The sign of the largest real part of the eigenvalues: 0 if it is zero to within rounding.

    ``weights``, positive and one a column, are a guess at a Lyapunov function. They change only the time taken.
    """
    if not matrix.size or _has_lyapunov_function(matrix, weights):
        return -1
    if len(matrix) > _SMALL_MATRIX and (sign := _sign_by_squaring(matrix)):
        return sign
    largest = np.linalg.eigvals(matrix).real.max()
    rounding = 1e-9 * np.abs(matrix.diagonal()).min()
    return 0 if abs(largest) <= rounding else int(np.sign(largest))


def _has_lyapunov_function(matrix: Floats, weights: Floats) -> bool:
    """J is stable if J·W + W·Jᵀ is negative definite, which one Cholesky factorisation shows."""
    form = matrix * -weights
    form += form.T
    # The margin leaves marginal cases to the eigenvalues.
    form.flat[:: len(form) + 1] *= 1 - 1e-7
    factor, failure = dpotrf(form.T, clean=False, overwrite_a=True)
    return not failure and bool(np.isfinite(factor[-1, -1]))


def _sign_by_squaring(matrix: Floats) -> int:
    """Decide with a few matrix products, several times faster than finding eigenvalues; 0 if undecided.

    M = (J − s)⁻¹(J + s) has all its eigenvalues inside the unit circle exactly when J is stable. A power of
    M with norm below 1 proves that it has, and one whose trace exceeds the dimension proves that it has not.
    """
    size = len(matrix)
    shift = np.abs(matrix.diagonal()).mean()
    power = matrix.copy()
    power.flat[:: size + 1] -= shift
    try:
        power = np.linalg.inv(power).astype(float, copy=False)
    except np.linalg.LinAlgError:
        return 0
    power *= 2 * shift
    power.flat[:: size + 1] += 1
    for _ in range(_MOST_SQUARINGS):
        norm = np.linalg.norm(power)
        if norm < 0.9:
            return -1
        # Past this norm, rounding could pass for a large trace.
        if not norm < 1e9:
            return 0
        if abs(power.trace()) > 1.1 * size:
            return 1
        power = power @ power
    return 0
