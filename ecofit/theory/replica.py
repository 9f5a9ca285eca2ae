"""Large sublinear communities with symmetric interactions, whose dynamics descend an energy."""

from __future__ import annotations

import math

from ecofit.core.checks import check_count, check_number
from ecofit.core.records import Record
from ecofit.errors import InputError
from ecofit.theory.growth import Growth, check_family
from ecofit.theory.mean_field import MeanField


class ReplicaSolution(Record):
    """The replica-symmetric solution without noise.

    Attributes
    ----------
    mean, mean_square
        m = ⟨B⟩ and q = ⟨B²⟩.
    response
        χ = ⟨g⟩, where g = 1/(D − σ²S·χ) is how far a species moves for a unit change in its growth rate.
    regulation
        c = d − σ²S·χ, the self-regulation that the community's feedback leaves.
    index
        σ²S·⟨g²⟩. There is a single equilibrium while this is below 1 and c is positive.
    """

    mean: float
    mean_square: float
    response: float
    regulation: float
    index: float


def replica_solution(growth: Growth, *, S: int, mu: float, sigma: float) -> ReplicaSolution:
    """The equilibrium of a large sublinear community with A_ij = A_ji, for growth with d > 0.

    Each species solves p(B) + σ²S·χ·B = μS·m + σ·√(S·q)·η, with η standard normal and cut at ±5.

    Raises
    ------
    ConvergenceError
        Past ``stability_line(..., symmetric=True)``, where the single equilibrium ends.

    Examples
    --------
    >>> round(replica_solution(Growth.sublinear(d=1), S=400, mu=5 / 400, sigma=0.5 / 20).mean, 4)
    0.2433
    """
    field = replica_field(growth, S, mu)
    state = field.solve(check_number("sigma", sigma, above=0) * math.sqrt(S))
    return ReplicaSolution(
        mean=state.mean,
        mean_square=state.variance + state.mean**2,
        response=state.response,
        regulation=float(field.d.min()) - state.echo,
        index=state.index,
    )


def replica_field(growth: Growth, S: int, mu: float) -> MeanField:
    check_family(growth, "The replica solution", "sublinear")
    if not growth.crowding.all():
        raise InputError("The replica solution needs self-regulation d above 0, as in Growth.sublinear(d=1).")
    load = check_count("S", S, at_least=2) * check_number("mu", mu, at_least=0)
    return MeanField(growth._take([0]), load, symmetric=True, reach=5.0, cutoff=1e12)
