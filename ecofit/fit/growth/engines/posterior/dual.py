"""Functions that carry a derivative along with a value.

A complex number stands for value + STEP·derivative·i. With so small a step, sums and products carry the
derivative exactly (the complex-step method); these functions do the same for everything else.
"""

from __future__ import annotations

import math

from ecofit.fit.growth.state_space.terms import compiled

STEP = 1e-100


@compiled
def exp(z: complex) -> complex:
    value = math.exp(z.real)
    return complex(value, value * z.imag)


@compiled
def log(z: complex) -> complex:
    return complex(math.log(z.real), z.imag / z.real)


@compiled
def log1p(z: complex) -> complex:
    return complex(math.log1p(z.real), z.imag / (1 + z.real))


@compiled
def sqrt(z: complex) -> complex:
    value = math.sqrt(z.real)
    return complex(value, z.imag / (2 * value))


@compiled
def inverse(z: complex) -> complex:
    """Unlike complex division, this raises no error at 0."""
    value = 1 / z.real
    return complex(value, -z.imag * value * value)


@compiled
def softplus(z: complex) -> complex:
    """ln(1 + exp(z))."""
    return z + log1p(exp(-z)) if z.real > 0 else log1p(exp(z))


@compiled
def off_zero(z: complex) -> complex:
    """A θ that can be divided by."""
    return z if abs(z.real) > 1e-5 else complex(1e-5, z.imag)


@compiled
def box_cox(x: complex, theta: complex) -> complex:
    """(exp(θx) − 1)/θ, for θ off zero."""
    z = theta * x
    value = math.expm1(min(z.real, 100.0))
    return complex(value, (1 + value) * z.imag) * inverse(theta)
