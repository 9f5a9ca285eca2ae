"""The pooled θ of 400 series, of which half the noise is from counting. These rows are the slowest."""

from functools import partial
from typing import Any

from numpy.random import Generator

import ecofit
from benchmarks.calibration.cases import Case, Truth
from ecofit.studies.density_dependence.worlds import NO_FAULT, WORLDS, World, simulated_census


def census(rng: Generator, dynamics: str, world: World) -> tuple[Any, Truth]:
    theta = rng.choice([-0.25, 0.0, 0.5, 1.0])
    return simulated_census(theta, 400, int(rng.integers(2**31)), dynamics, world), {"theta": theta}


def case(dynamics: str, world: World) -> Case:
    fit = partial(ecofit.pool_growth, model=ecofit.GrowthModel(dynamics=dynamics), step=1, seed=1)
    simulate = partial(census, dynamics=dynamics, world=world)
    return Case(f"`pool_growth`, {dynamics}", world.title, simulate, fit, world is NO_FAULT, 20)


CASES = [
    case("discrete", NO_FAULT),
    case("continuous", NO_FAULT),
    *(case("discrete", WORLDS[name]) for name in ("autocorrelation", "skew", "decline", "poisson")),
]
