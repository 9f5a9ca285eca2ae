"""Identical species with equal interactions, and the first correction for unequal ones."""

from __future__ import annotations

import math

import numpy as np

from ecofit.core.checks import check_count, check_number
from ecofit.core.records import Record
from ecofit.errors import ConvergenceError, InputError
from ecofit.theory.growth import Growth, check_family
from ecofit.theory.kernels import balance_points


class UniformEquilibrium(Record):
    """The equilibrium of identical species whose interactions all equal μ.

    Attributes
    ----------
    abundance
        B*, of each species.
    self_regulation
        D = −dp/dB at B*.
    lambda_bulk
        The eigenvalue of the S − 1 ways in which species can differ: B*·(μ − D) when β = γ = 1.
        A lone species has none.
    lambda_total
        The eigenvalue of the total: −B*·(D + (S − 1)·μ) when β = γ = 1.
    stable
        Whether both are negative beyond rounding.
    """

    abundance: float
    self_regulation: float
    lambda_bulk: float | None
    lambda_total: float
    stable: bool


class GaussianApproximation(Record):
    """The spread of equilibrium abundances among species, to first order in σ.

    Attributes
    ----------
    mean
        The uniform equilibrium.
    Q
        σ²·(S − 1)/(D − μ)².
    cv
        The coefficient of variation, √(Q/(1 − Q)).
    """

    mean: float
    Q: float
    cv: float


def uniform_equilibrium(growth: Growth, *, S: int, mu: float) -> UniformEquilibrium:
    """The equilibrium and both eigenvalues of S identical species that all compete with strength ``mu``.

    Examples
    --------
    >>> round(uniform_equilibrium(Growth.sublinear(), S=11, mu=0.1).lambda_bulk, 9)
    -0.15
    """
    check_family(growth, "The uniform equilibrium")
    S, mu = check_count("S", S), check_number("mu", mu, at_least=0)
    growth = growth._take([0])
    power, log_b = growth.beta + growth.gamma - 1, np.empty(1)
    balance_points(growth._terms(1), np.array([(S - 1) * mu]), power, log_b)
    if not np.isfinite(log_b[0]):
        raise InputError(
            f"With S = {S} and mu = {mu:g} nothing limits this growth. Give it competitors, a death rate z, or d."
        )
    abundance = math.exp(log_b[0])
    regulation = float(growth._self_regulation(np.array([abundance]))[0])
    pair = mu * abundance**power
    own = -abundance * regulation - (growth.beta - 1) * (S - 1) * pair
    bulk, total = own + growth.gamma * pair, own - (S - 1) * growth.gamma * pair
    return UniformEquilibrium(
        abundance=abundance,
        self_regulation=regulation,
        lambda_bulk=bulk if S > 1 else None,
        lambda_total=total,
        stable=total < 0 and (S == 1 or bulk < -1e-9 * abs(own)),
    )


def gaussian_approximation(growth: Growth, *, S: int, mu: float, sigma: float) -> GaussianApproximation:
    """The mean and CV of abundance for weakly varying interactions, under logistic or sublinear growth.

    It knows nothing of extinctions or of the long right tail, so the sublinear CV comes out too low:
    by 2% at σ√S/(μS) = 0.03 and by 7% at 0.06.

    Raises
    ------
    ConvergenceError
        If Q ≥ 1 or D ≤ μ, where the approximation has no finite variance.
    """
    check_family(growth, "The Gaussian approximation", "logistic", "sublinear")
    sigma = check_number("sigma", sigma, at_least=0)
    uniform = uniform_equilibrium(growth, S=S, mu=mu)
    if S == 1:
        return GaussianApproximation(mean=uniform.abundance, Q=0.0, cv=0.0)
    margin = uniform.self_regulation - mu
    if not uniform.stable or sigma * math.sqrt(S - 1) >= margin:
        raise ConvergenceError(
            f"The Gaussian approximation needs σ·√(S − 1) = {sigma * math.sqrt(S - 1):.3g} to be below "
            f"D − μ = {margin:.3g}. Lower sigma, or simulate the community."
        )
    Q = (S - 1) * (sigma / margin) ** 2
    return GaussianApproximation(mean=uniform.abundance, Q=Q, cv=math.sqrt(Q / (1 - Q)))
