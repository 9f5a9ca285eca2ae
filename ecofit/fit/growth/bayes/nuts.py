"""The PyMC engine."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ecofit.fit import sampling
from ecofit.fit.growth.bayes.priors import GrowthPriors
from ecofit.fit.growth.bayes.target import Choice, Target
from ecofit.load.census.records import Census

if TYPE_CHECKING:
    from ecofit.fit.growth.bayes.graph import Structure

# State-space models are compiled for this many time steps, or twice, four times, ... as many.
_LEAST_ROOM = 50


@dataclass(frozen=True)
class Settings:
    draws: int
    tune: int
    chains: int
    target_accept: float


def pymc_model(target: Target) -> Any:
    """A model of the user's own, with one variable for each time step and no more."""
    from ecofit.fit.growth.bayes.graph import build

    if not target.choice.observation_error:
        return build(_structure(target, 0), target.data())
    time = target.problem.time
    return build(_structure(target, time.size), target.data(), time)


def sample(target: Target, settings: Settings, seed: int) -> sampling.Sample:
    """Draws of the free parameters and, with counting error, of ``true_abundance``."""
    steps = target.problem.count.size if target.choice.observation_error else 0
    room = steps and _LEAST_ROOM << ((steps - 1) // _LEAST_ROOM).bit_length()
    drawn = _compiled(_structure(target, room)).sample(seed=seed, data=target.data(), **vars(settings))
    draws = {name: drawn.draws[name] for name in target.free}
    if steps:
        draws["true_abundance"] = drawn.draws["true_abundance"][..., :steps].copy()
    return sampling.Sample(draws, drawn.stats)


def _structure(target: Target, room: int) -> Structure:
    from ecofit.fit.growth.bayes.graph import Structure

    choice = target.choice
    return Structure(target.free, choice.observation if choice.observation_error else None, choice.stationary, room)


@functools.cache
def _compiled(structure: Structure) -> sampling.CompiledModel:
    from ecofit.fit.growth.bayes.graph import build

    # Starting points come from the data at compilation. A stand-in keeps them free of what was fitted before.
    free, counts = structure.free, np.array([10.0, 12, 9, 8, 11, 13, 10, 9, 8, 10])
    has_errors = structure.observation == "lognormal" and "tau" not in free
    census = Census(
        time=np.arange(counts.size, dtype=float),
        abundance=counts,
        gap=np.minimum(np.arange(counts.size, dtype=float), 1),
        standard_error=counts / 10 if has_errors else None,
    )
    choice = Choice(
        model="theta-logistic" if "theta" in free else "exponential" if "rate" in free else "gompertz",
        observation_error=structure.observation is not None,
        observation=structure.observation or "lognormal",
    )
    return sampling.compile_model(build(structure, Target(census, choice, GrowthPriors()._for(census)).data()))
