"""From one census to its result."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from ecofit.errors import ConvergenceError, InputError
from ecofit.fit.growth.engines.posterior.nuts import Settings
from ecofit.fit.growth.engines.posterior.posterior import Findings, find_posterior
from ecofit.fit.growth.engines.posterior.priors import GrowthPriors, from_working
from ecofit.fit.growth.engines.posterior.quadrature import Quadrature
from ecofit.fit.growth.engines.posterior.result import BayesianGrowthFit
from ecofit.fit.growth.engines.posterior.target import Choice, Target
from ecofit.fit.sampling import Sample
from ecofit.load.census.records import Census
from ecofit.results import parameter_table


def sample_census(
    census: Census,
    choice: Choice,
    priors: GrowthPriors,
    engine: str,
    settings: Settings,
    level: float,
    seed: int,
) -> BayesianGrowthFit:
    with naming_the_series(census):
        target = Target(census, choice, priors)
        found = find_posterior(target, level, settings if engine == "pymc" else None, seed)
    sample = found.sample or _independent_draws(target, found, (settings.chains, settings.draws), seed)
    return BayesianGrowthFit(
        params=parameter_table(found.limits),
        n=target.n,
        level=level,
        flags=found.flags,
        **choice.as_fields(),
        engine=engine,
        priors=target.priors,
        probabilities=found.probabilities,
        prior_shift=_prior_shift(target, found, level),
        log_evidence=found.log_evidence,
        diagnostics=found.diagnostics,
        census=census,
        seed=seed,
        draws=sample.draws,
        sample_stats=sample.stats,
    )


@contextmanager
def naming_the_series(census: Census) -> Iterator[None]:
    try:
        yield
    except (InputError, ConvergenceError) as error:
        of = "" if census.label is None else f" {census.label!r}"
        raise type(error)(f"Cannot fit the series{of}. {error}") from None


def _independent_draws(target: Target, found: Findings, shape: tuple[int, int], seed: int) -> Sample:
    quadrature, rng = Quadrature(target.transitions, target.priors), np.random.default_rng(seed)
    drawn = quadrature.draw(found.marginals, target.choice.theta, math.prod(shape), rng)
    return Sample({name: from_working(name, drawn[name]).reshape(shape) for name in target.free}, {})


def _prior_shift(target: Target, found: Findings, level: float) -> pd.DataFrame:
    shares = np.array([0.5, (1 - level) / 2, (1 + level) / 2])
    rows = [
        (*from_working(name, target.prior_quantile(name, shares)), *found.shifts[name])
        for name in target.free
    ]
    columns = ["median", "lower", "upper", "contraction", "shift"]
    return pd.DataFrame(rows, pd.Index(target.free, name="parameter"), columns)
