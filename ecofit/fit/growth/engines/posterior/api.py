"""The Bayesian functions for growth."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ecofit.core.checks import check_choice, check_level, resolve_seed
from ecofit.core.columns import Columns
from ecofit.core.files import PathLike
from ecofit.core.parallel import Workers
from ecofit.errors import InputError
from ecofit.fit.growth.api import _check_state_space_options
from ecofit.fit.growth.engines.posterior.many import BayesianGrowthFits, sample_censuses
from ecofit.fit.growth.engines.posterior.nuts import Settings
from ecofit.fit.growth.engines.posterior.priors import GrowthPriors
from ecofit.fit.growth.engines.posterior.result import BayesianGrowthFit
from ecofit.fit.growth.engines.posterior.single import naming_the_series, sample_census
from ecofit.fit.growth.engines.posterior.target import Choice, Target
from ecofit.fit.growth.state_space.problem import check_options
from ecofit.fit.sampling import check_settings
from ecofit.load.census.reading import read_census, read_censuses

Priors = GrowthPriors | Mapping[str, float] | None


def sample_growth(
    abundance: Any,
    time: Any = None,
    *,
    model: str = "theta-logistic",
    k: float | None = None,
    observation_error: bool = False,
    observation: str = "lognormal",
    standard_error: Any = None,
    start: str = "stationary",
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
    """The posterior of the θ-scaled θ-logistic, or of a model nested in it, for one population's counts.

    ``ln(B[t+1]/B[t]) = (α/θ)·(1 − (B[t]/K)^θ) + Normal(0, σ²)``

    Parameters
    ----------
    abundance, time, model, k, observation_error, observation, standard_error, start, level, step, repeats, logged
        As in ``fit_growth``.
    priors
        A ``GrowthPriors``, or a dict of its fields. Those left out keep their defaults.
    engine
        ``"quadrature"`` integrates the posterior numerically, with no Monte Carlo error. ``"pymc"`` samples
        it with nutpie, after some seconds to compile. ``"auto"`` is quadrature, unless there is
        ``observation_error``, which needs PyMC.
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
    choice = _choose(model, k, observation_error, observation, standard_error, start)
    options = _sampling_options(choice, priors, engine, level, Settings(draws, tune, chains, target_accept))
    reading: dict[str, Any] = {"step": step, "repeats": repeats, "logged": logged}
    census = read_census(
        abundance, time, standard_error=standard_error, whole_steps=observation_error, **reading
    )
    return sample_census(census, _for_counts(choice, census), *options, resolve_seed(seed))


def sample_growth_many(
    data: pd.DataFrame,
    *,
    series: Columns | None = "series",
    time: Columns | None = "time",
    abundance: Columns | None = "abundance",
    model: str = "theta-logistic",
    k: float | None = None,
    observation_error: bool = False,
    observation: str = "lognormal",
    standard_error: str | None = None,
    start: str = "stationary",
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
    gives for that series with the same seed, and a series that fails is a row with its reason. With a
    ``checkpoint`` the seed is 0 unless given, so that the same call can resume.
    """
    choice = _choose(model, k, observation_error, observation, standard_error, start)
    options = _sampling_options(choice, priors, engine, level, Settings(draws, tune, chains, target_accept))
    seed = 0 if seed is None and checkpoint is not None else resolve_seed(seed)
    reading: dict[str, Any] = {"series": series, "time": time, "abundance": abundance}
    reading |= {"standard_error": standard_error, "step": step, "repeats": repeats, "logged": logged}
    censuses = read_censuses(data, whole_steps=observation_error, **reading)
    batch: dict[str, Any] = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    return sample_censuses(censuses, choice, *options, seed, **batch)


def build_growth_model(
    abundance: Any,
    time: Any = None,
    *,
    model: str = "theta-logistic",
    k: float | None = None,
    observation_error: bool = False,
    observation: str = "lognormal",
    standard_error: Any = None,
    start: str = "stationary",
    priors: Priors = None,
    step: float | str | None = None,
    repeats: str = "error",
    logged: str | None = None,
) -> Any:
    """The ``pymc.Model`` whose posterior ``sample_growth`` gives, to extend and sample yourself.

    The arguments are those of ``sample_growth``. The model's one free variable, ``coordinates``, is chosen
    to suit the sampler. Each parameter is a deterministic of that, under its own name, with its prior in a
    potential such as ``theta_prior``. The observed variable is ``growth`` or, with counting error,
    ``count``; there is then also ``true_abundance``. ``extra_growth``, which is 0 for every ``transition``,
    is added to ``expected_growth``: replace it with ``pymc.do`` to bring in a covariate or a harvest.
    """
    from ecofit.fit.growth.engines.posterior.graph import open_model

    choice = _choose(model, k, observation_error, observation, standard_error, start)
    reading: dict[str, Any] = {"step": step, "repeats": repeats, "logged": logged}
    census = read_census(
        abundance, time, standard_error=standard_error, whole_steps=observation_error, **reading
    )
    choice, priors = _for_counts(choice, census), _check_priors(priors)
    with naming_the_series(census):
        return open_model(Target(census, choice, priors))


def _choose(
    model: str, k: float | None, observation_error: bool, observation: str, standard_error: Any, start: str
) -> Choice:
    _check_state_space_options(observation_error, observation, standard_error, start)
    options = check_options(model, k, start, observation, has_errors=standard_error is not None)
    start = options.start if observation_error else start
    return Choice(options.model, None if k is None else float(k), bool(observation_error), observation, start)


def _for_counts(choice: Choice, census: Any) -> Choice:
    """Check again, because a ``Census`` brings its own standard errors."""
    check_options(
        choice.model, choice.k, choice.start, choice.observation, has_errors=census.standard_error is not None
    )
    return choice


def _sampling_options(
    choice: Choice, priors: Priors, engine: str, level: float, settings: Settings
) -> tuple[GrowthPriors, str, Settings, float]:
    check_settings(**vars(settings))
    if check_choice("engine", engine, ("auto", "quadrature", "pymc")) == "auto":
        engine = "pymc" if choice.observation_error else "quadrature"
    if engine == "quadrature" and choice.observation_error:
        raise InputError('Quadrature takes the counts as exact. With observation_error, use engine="pymc".')
    return _check_priors(priors), engine, settings, check_level(level)


def _check_priors(priors: Priors) -> GrowthPriors:
    if priors is None or isinstance(priors, GrowthPriors):
        return priors or GrowthPriors()
    if not isinstance(priors, Mapping):
        raise InputError(
            f"priors must be a GrowthPriors or a dict of its fields, not a {type(priors).__name__}."
        )
    names = [field.name for field in dataclasses.fields(GrowthPriors)]
    return GrowthPriors(
        **{check_choice("prior setting", name, names): value for name, value in priors.items()}
    )
