"""The communities behind the forecasts. Given no random generator, a function uses its closed form."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ecofit.errors import InputError
from ecofit.predict.contenders import LOGISTIC, SUBLINEAR, TRADE_OFF
from ecofit.predict.distributions import Lognormal, distribution_of
from ecofit.predict.parameters import GroupParameters
from ecofit.theory.community import Community
from ecofit.theory.ensembles import random_interactions
from ecofit.theory.equilibrium import find_equilibrium
from ecofit.theory.fluctuating.moments import temporal_moments
from ecofit.theory.growth import Growth
from ecofit.theory.kernels import Floats
from ecofit.theory.trajectory import simulate_community
from ecofit.theory.uniform import gaussian_approximation

# g in μ = g·r/(S·B0), over the range of Hatton et al. At the last value the floor removes species.
COMPETITION = tuple(10.0**power for power in (-4.8, -4.0, -3.3, -2.6, -1.9, -1.2, -0.4))
CAPACITIES = (0.01, 0.1, 1.0, 10.0, 100.0)
# In smaller communities of unequal species, one often takes over.
LARGE_S, _LARGE_SPREAD = 500, 0.7
_COEXISTING_S = 100
_LIFETIMES = 1500

Points = tuple[Floats, Floats]


class Ecosystem(NamedTuple):
    growth: Growth
    mu: float


def gradient(model: str, group: GroupParameters, *, clear_of_floor: bool = False) -> list[Ecosystem]:
    if model == SUBLINEAR:
        growth = Growth.sublinear(r=group.r, z=group._death_share * group.r, k=group.k, B0=group.B0)
        levels = COMPETITION[:-1] if clear_of_floor else COMPETITION
        return [Ecosystem(growth, g * group.r / (group.S * group.B0)) for g in levels]
    rates = [(group.r - group.z) * (K ** (group.k - 1) if model == TRADE_OFF else 1) for K in CAPACITIES]
    return [
        Ecosystem(Growth.logistic(r=rate, K=K), rate / (K * group.S))
        for rate, K in zip(rates, CAPACITIES, strict=True)
    ]


def settle(ecosystem: Ecosystem, group: GroupParameters, rng: Generator) -> Floats:
    """The biomass of each species of one random community, with zeros for those that are lost."""
    if ecosystem.growth.model != SUBLINEAR:
        return find_equilibrium(_community(ecosystem, group, rng)).abundance
    community = _community(ecosystem, group, rng, floor=group.B0)
    start = group.B0 * rng.uniform(200, 1000, group.S)
    run = simulate_community(community, time=[_LIFETIMES / group.r], start=start, tolerance=1e-5)
    return np.asarray(run.abundance[-1] * run.alive)


def biomasses(model: str, group: GroupParameters, rng: Generator | None) -> Floats:
    """The mean biomass of a species in each ecosystem; in closed form, points that span its band."""
    if rng:
        return np.array([settle(ecosystem, group, rng).mean() for ecosystem in gradient(model, group)])
    if model != SUBLINEAR:
        return np.array(CAPACITIES) / 2
    if not group._death_share:
        raise InputError(
            "With no deaths sublinear biomass has no ceiling, so it has no band. Give a death_share above 0, "
            "or simulate."
        )
    return np.geomspace(group.B0, group.B0 * group._death_share ** (1 / (group.k - 1)), len(CAPACITIES))


def production(model: str, group: GroupParameters, rng: Generator | None) -> Points:
    """Means over species. Sublinear production is gross of deaths, and logistic production net."""
    if not rng:
        biomass, net = biomasses(model, group, None), group.r - group.z
        coefficient, exponent = {
            SUBLINEAR: (group.r * group.B0 ** (1 - group.k), group.k),
            LOGISTIC: (net / 2, 1),
            TRADE_OFF: (net * 2 ** (group.k - 2), group.k),
        }[model]
        return biomass, coefficient * biomass**exponent
    means = []
    for ecosystem in gradient(model, group):
        biomass = settle(ecosystem, group, rng)
        living = biomass[biomass > 0]
        deaths = ecosystem.growth.death[0] * (model == SUBLINEAR)
        produced = living @ (ecosystem.growth.per_capita(living) + deaths) if living.size else 0.0
        means.append((biomass.mean(), produced / group.S))
    return _columns(means)


def variance_among_species(model: str, group: GroupParameters, rng: Generator | None) -> Points:
    moments = []
    for ecosystem in gradient(model, group, clear_of_floor=True):
        if rng:
            biomass = settle(ecosystem, group, rng)
            moments.append((biomass.mean(), biomass.var(ddof=1)))
        else:
            growth, mu = ecosystem
            spread = gaussian_approximation(growth, S=group.S, mu=mu, sigma=group.spread * mu)
            moments.append((spread.mean, (spread.cv * spread.mean) ** 2))
    return _columns(moments)


def variance_over_time(
    model: str, group: GroupParameters, rng: Generator | None, noise: str, correlation_time: float
) -> Points:
    """Geometric means over the species of each ecosystem that has a stable state to fluctuate about."""
    moments = []
    for ecosystem in gradient(model, group, clear_of_floor=True):
        equilibrium = find_equilibrium(_community(ecosystem, group, rng))
        if equilibrium.stable:
            found = temporal_moments(equilibrium, noise=noise, correlation_time=correlation_time)
            moments.append(
                np.exp(np.log([found.mean[found.mean > 0], found.variance[found.mean > 0]]).mean(1))
            )
    return _columns(moments)


def unequal_species(
    model: str, group: GroupParameters, rng: Generator | None, *, own_capacities: bool = False
) -> tuple[Floats, Floats, float]:
    """ln growth rate and ln abundance of the survivors of one large community, and their share."""
    if not rng:
        shape = distribution_of(model, group.sigma_r, group.k)
        x = shape.survivors()
        log_rate = group.sigma_r * x * (-1 if model == TRADE_OFF else 1)
        return log_rate, shape.log_abundance(x), math.erfc(shape.threshold / math.sqrt(2)) / 2
    rate = rng.lognormal(0, group.sigma_r, LARGE_S)
    found = find_equilibrium(_unequal_community(model, group, rate, rng, own_capacities=own_capacities))
    alive = found.alive & found.at_equilibrium
    return np.log(rate[alive]), np.log(found.abundance[alive]), float(alive.mean())


def variance_across_species(
    model: str, group: GroupParameters, rng: Generator | None, noise: str, correlation_time: float
) -> Points:
    """The mean and variance over time of each species that persists in one community."""
    x = rng.normal(size=_COEXISTING_S) if rng else Lognormal(1).survivors(_COEXISTING_S)
    community = _unequal_community(model, group, np.exp(group.sigma_r * x), rng, own_capacities=True)
    if not (equilibrium := find_equilibrium(community)).stable:
        return _columns([])
    found = temporal_moments(equilibrium, noise=noise, correlation_time=correlation_time)
    return found.mean[found.mean > 0], found.variance[found.mean > 0]


def _unequal_community(
    model: str, group: GroupParameters, rate: Floats, rng: Generator | None, *, own_capacities: bool = False
) -> Community:
    """``rate`` is relative. With ``own_capacities`` it sets the plain logistic's capacities and not its rates."""
    mu = 1 / rate.size
    sigma = _LARGE_SPREAD * mu if rng else 0.0
    matrix = random_interactions(rate.size, mu=mu, sigma=sigma, distribution="gamma", seed=rng or 0)
    if model == SUBLINEAR:
        growth = Growth.sublinear(r=group.r * rate, z=group._death_share * group.r, k=group.k, B0=group.B0)
        return Community(growth=growth, interactions=group.r * matrix)
    net = group.r - group.z
    if model == LOGISTIC and not own_capacities:
        return Community(growth=Growth.logistic(r=net * rate), interactions=net * matrix)
    capacity, rates = rate ** (1 / (group.k - 1)), net * (rate if model == TRADE_OFF else 1.0)
    return Community(
        growth=Growth.logistic(r=rates, K=capacity), interactions=matrix * (rates / capacity)[:, None]
    )


def _community(
    ecosystem: Ecosystem, group: GroupParameters, rng: Generator | None, floor: float | None = None
) -> Community:
    sigma = group.spread * ecosystem.mu if rng else 0.0
    matrix = random_interactions(group.S, mu=ecosystem.mu, sigma=sigma, distribution="gamma", seed=rng or 0)
    rule = "step" if floor else "removal"
    return Community(growth=ecosystem.growth, interactions=matrix, floor=floor, floor_rule=rule)


def _columns(pairs: list) -> Points:
    first, second = np.array(pairs, dtype=float).reshape(-1, 2).T
    return first, second
