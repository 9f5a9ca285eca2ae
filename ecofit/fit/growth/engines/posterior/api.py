"""The Bayesian functions for growth."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ecofit.core.checks import check_choice, check_level, resolve_seed
from ecofit.core.columns import Columns
from ecofit.core.files import PathLike
from ecofit.core.parallel import Workers
from ecofit.errors import InputError
from ecofit.fit.growth.engines.posterior.many import BayesianGrowthFits, sample_censuses
from ecofit.fit.growth.engines.posterior.priors import Priors, check_priors
from ecofit.fit.growth.engines.posterior.result import BayesianGrowthFit, sample_census
from ecofit.fit.growth.engines.posterior.specification import Choice, Specification
from ecofit.fit.growth.likelihoods.time_steps import check_counting
from ecofit.fit.growth.model.growth_model import GrowthModel, as_model
from ecofit.fit.growth.model.inputs import read_for
from ecofit.fit.growth.results.model_and_rows import naming_the_series
from ecofit.fit.sampling import check_settings
from ecofit.load.arguments import takes_table
from ecofit.load.census.records import Censuses


@takes_table
def sample_growth(
    abundance: Any,
    time: Any = None,
    *,
    model: str | GrowthModel = "theta-logistic",
    k: float | None = None,
    observation_error: bool = False,
    observation: str = "lognormal",
    standard_error: Any = None,
    start: str = "auto",
    priors: Priors = None,
    engine: str = "auto",
    level: float = 0.95,
    step: float | str | None = None,
    repeats: str = "error",
    logged: str | None = None,
    draws: int = 1000,
    tune: int = 1000,
    chains: int = 4,
    target_accept: float = 0.99,
    seed: int | None = None,
) -> BayesianGrowthFit:
    """The posterior of a growth model for one population's counts; by default the θ-scaled θ-logistic.

    ``ln(B[t+1]/B[t]) = (α/θ)·(1 − (B[t]/K)^θ) + Normal(0, σ²)``

    Parameters
    ----------
    abundance, time, model, k, observation_error, observation, standard_error, start, level, step, repeats, logged
        As in ``fit_growth``.
    priors
        A ``GrowthPriors``, or a dict of its settings, such as ``{"K_median": 900, "beta_rain_sd": 0.1}``.
        Those left out keep their defaults.
    engine
        ``"quadrature"`` integrates the posterior numerically, with no Monte Carlo error. ``"pymc"`` samples
        it with nutpie. ``"auto"`` is quadrature for exact counts under the θ-logistic
        or a law nested in it, with nothing added, and otherwise PyMC.
    draws, chains
        The number of draws kept in each chain, and of chains.
    tune, target_accept
        For PyMC: the tuning steps before each chain's draws, and the acceptance rate to aim for. Nearer 1
        is slower, with fewer divergences.
    seed
        The same seed gives the same draws. Without one, a fresh seed is recorded in the result.

    Examples
    --------
    >>> fit = sample_growth([12, 25, 47, 70, 95, 88, 110, 97, 104, 91], range(2001, 2011), seed=1)
    >>> round(float(fit.params.loc["K", "estimate"]))
    98
    """
    settings = check_settings(draws=draws, tune=tune, chains=chains, target_accept=target_accept)
    level = check_level(level)
    reading = {"time": time, "standard_error": standard_error, "step": step, "repeats": repeats}
    options = (as_model(model, k), observation_error, observation, start, priors)
    choice, census = _read(abundance, *options, logged=logged, **reading)
    return sample_census(census, choice, _engine(engine, choice), settings, level, resolve_seed(seed))


def sample_growth_many(
    data: pd.DataFrame | Censuses,
    *,
    series: Columns | None = "series",
    time: Columns | None = "time",
    abundance: Columns | None = "abundance",
    model: str | GrowthModel = "theta-logistic",
    k: float | None = None,
    observation_error: bool = False,
    observation: str = "lognormal",
    standard_error: str | None = None,
    start: str = "auto",
    priors: Priors = None,
    engine: str = "auto",
    level: float = 0.95,
    step: float | str | None = None,
    repeats: str = "error",
    logged: str | None = None,
    draws: int = 1000,
    tune: int = 1000,
    chains: int = 4,
    target_accept: float = 0.99,
    seed: int | None = None,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> BayesianGrowthFits:
    """The posterior of one growth model for every series in a table, each on its own.

    The arguments are those of ``fit_growth_many`` and ``sample_growth``. A row is what ``sample_growth``
    gives for that series with the same seed, but for the predictive checks, which ``fits[label]`` makes. A series
    that fails is a row with its reason. With a ``checkpoint`` the seed is 0 unless given, so that the same call
    can resume.
    """
    settings = check_settings(draws=draws, tune=tune, chains=chains, target_accept=target_accept)
    level, seed = check_level(level), resolve_seed(seed, checkpoint)
    reading: dict[str, Any] = {"many": True, "series": series, "time": time, "abundance": abundance}
    reading |= {"standard_error": standard_error, "step": step, "repeats": repeats, "logged": logged}
    options = (as_model(model, k), observation_error, observation, start, priors)
    choice, censuses = _read(data, *options, **reading)
    batch: dict[str, Any] = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    return sample_censuses(censuses, choice, _engine(engine, choice), settings, level, seed, **batch)


@takes_table
def build_growth_model(
    abundance: Any,
    time: Any = None,
    *,
    model: str | GrowthModel = "theta-logistic",
    k: float | None = None,
    observation_error: bool = False,
    observation: str = "lognormal",
    standard_error: Any = None,
    start: str = "auto",
    priors: Priors = None,
    step: float | str | None = None,
    repeats: str = "error",
    logged: str | None = None,
) -> Any:
    """The ``pymc.Model`` whose posterior ``sample_growth`` gives, to extend and sample yourself.

    The arguments are those of ``sample_growth``. Each parameter is a random variable with its prior, under its
    own name. The observed variable is ``growth`` or, with counting error, ``count``; there is then also
    ``true_abundance``. ``extra_growth``, which is 0 for every ``transition``, is added to ``expected_growth``:
    replace it with ``pymc.do`` to bring in a term of your own. In continuous time both are rates, and exact counts
    have no observed variable: their density is the potential ``dynamics``.
    """
    from ecofit.fit.growth.engines.posterior.pymc_model import pymc_model

    reading = {"time": time, "standard_error": standard_error, "step": step, "repeats": repeats}
    options = (as_model(model, k), observation_error, observation, start, priors)
    choice, census = _read(abundance, *options, logged=logged, **reading)
    with naming_the_series(census):
        return pymc_model(Specification(census, *choice))


def _read(
    data: Any, model: GrowthModel, inexact: bool, observation: str, start: str, priors: Priors, **reading: Any
) -> tuple[Choice, Any]:
    (model,), counts = read_for([model], data, whole_steps=bool(inexact), **reading)
    has_errors = counts.standard_error is not None
    counting = check_counting(model, inexact, observation, start, has_errors=has_errors)
    if counting and start == "auto" and not model._is_named:
        # A formula's priors reach values with no stable equilibrium, at whose edge the sampler diverges.
        counting = counting._replace(start="diffuse")
    return Choice(model, counting, check_priors(priors, model)), counts


def _engine(engine: str, choice: Choice) -> str:
    if check_choice("engine", engine, ("auto", "quadrature", "pymc")) == "auto":
        return "quadrature" if choice.can_integrate else "pymc"
    if engine == "quadrature" and choice.counting:
        raise InputError('Quadrature takes the counts as exact. With observation_error, use engine="pymc".')
    if engine == "quadrature" and not choice.can_integrate:
        raise InputError(
            "Quadrature takes only the θ-logistic and the laws nested in it, as maps with no covariates, removals or "
            'settings of parameters. Use engine="pymc".'
        )
    return engine
