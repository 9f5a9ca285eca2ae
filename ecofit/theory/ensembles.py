"""Random matrices of interactions."""

from __future__ import annotations

import numpy as np

from ecofit.core.checks import check_choice, check_number, resolve_seed
from ecofit.errors import InputError
from ecofit.theory.arguments import check_species_count
from ecofit.theory.kernels import Floats

DISTRIBUTIONS = ("normal", "gamma", "positive-normal", "constant")


def random_interactions(
    S: int,
    *,
    mu: float,
    sigma: float = 0.0,
    distribution: str = "normal",
    symmetric: bool = False,
    seed: int | np.random.Generator | None = None,
) -> Floats:
    """An S × S matrix A with a zero diagonal. A_ij > 0 means that species j harms species i.

    Parameters
    ----------
    mu, sigma
        The mean and SD of the entries, per unit abundance and time. With ``sigma=0`` all are ``mu``.
    distribution
        ``"normal"`` keeps negative entries. ``"gamma"`` has none. ``"positive-normal"`` draws the
        negative ones again, which leaves the mean above ``mu`` and the SD below ``sigma``.
        ``"constant"`` needs ``sigma=0``.
    symmetric
        Mirror the upper triangle, so that A_ij = A_ji.
    """
    S = check_species_count(S)
    mu, sigma = check_ensemble(mu, sigma, distribution)
    rng = seed if isinstance(seed, np.random.Generator) else np.random.default_rng(resolve_seed(seed))
    if sigma == 0:
        matrix = np.full((S, S), mu)
    elif distribution == "gamma":
        matrix = rng.gamma((mu / sigma) ** 2, sigma * (sigma / mu), (S, S))
    else:
        matrix = rng.normal(mu, sigma, (S, S))
        while distribution == "positive-normal" and (negative := matrix <= 0).any():
            matrix[negative] = rng.normal(mu, sigma, negative.sum())
    if symmetric:
        matrix = np.triu(matrix)
        matrix += matrix.T
    np.fill_diagonal(matrix, 0.0)
    return matrix


def check_ensemble(mu: float, sigma: float, distribution: str) -> tuple[float, float]:
    check_choice("distribution", distribution, DISTRIBUTIONS)
    mu, sigma = check_number("mu", mu), check_number("sigma", sigma, at_least=0)
    if distribution in ("gamma", "positive-normal") and mu <= 0:
        raise InputError(f"mu must be above 0 for the {distribution} distribution, not {mu:g}.")
    if distribution == "constant" and sigma > 0:
        raise InputError(
            f"sigma must be 0 for constant interactions, not {sigma:g}. Choose another distribution."
        )
    return mu, sigma
