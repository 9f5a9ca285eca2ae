"""The maximum-likelihood functions for growth."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, overload

import pandas as pd

from ecofit.core.checks import check_choice, check_count, check_level, resolve_seed
from ecofit.core.columns import Columns
from ecofit.core.files import PathLike
from ecofit.core.parallel import Workers
from ecofit.errors import InputError
from ecofit.fit.growth.comparison import GrowthComparison, compare_census
from ecofit.fit.growth.many import GrowthFits, fit_censuses
from ecofit.fit.growth.single import GrowthFit, fit_census
from ecofit.load.census.reading import read_census, read_censuses

if TYPE_CHECKING:
    from ecofit.fit.growth.state_space import StateSpaceFit, StateSpaceFits


@overload
def fit_growth(
    abundance: Any, time: Any = ..., *, observation_error: Literal[False] = ..., **options: Any
) -> GrowthFit: ...
@overload
def fit_growth(
    abundance: Any, time: Any = ..., *, observation_error: Literal[True], **options: Any
) -> StateSpaceFit: ...
@overload
def fit_growth(
    abundance: Any, time: Any = ..., *, observation_error: bool, **options: Any
) -> GrowthFit | StateSpaceFit: ...
def fit_growth(  # type: ignore[misc]
    abundance: Any,
    time: Any = None,
    *,
    model: str = "theta-logistic",
    k: float | None = None,
    observation_error: bool = False,
    observation: str = "lognormal",
    standard_error: Any = None,
    start: str = "stationary",
    level: float = 0.95,
    step: float | str | None = None,
    repeats: str = "error",
    logged: str | None = None,
    bootstrap: int = 0,
    seed: int | None = None,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> GrowthFit | StateSpaceFit:
    """Fit the θ-scaled θ-logistic, or a model nested in it, to one population's counts.

    ``ln(B[t+1]/B[t]) = (α/θ)·(1 − (B[t]/K)^θ) + Normal(0, σ²)``

    θ sets the shape: 1 is logistic, 0 Gompertz, and −1 < θ < 0 sublinear. α is the return rate at the
    equilibrium K. The global maximum is sought over −31.6 ≤ θ ≤ 31.6. A transition needs two positive
    counts one time step apart; nothing is interpolated, and nothing is added to zeros.

    Parameters
    ----------
    abundance
        A list, array or Series of counts, or a table that holds one series.
    time
        Years, dates, months or seasons, in any order; for a table, a column's name. The default is a
        Series' index, or else 0, 1, 2, ...
    model
        ``"theta-logistic"``, ``"logistic"`` (or ``"ricker"``), ``"gompertz"``, ``"sublinear"``,
        ``"immigration"`` or ``"exponential"``.
    k
        The sublinear model's exponent, 3/4 by default; θ = k − 1.
    observation_error
        Fit the state-space model, in which counts are made with error. Without it counting error pulls
        θ towards 0.
    observation, standard_error, start
        For the state-space model: ``"lognormal"``, ``"poisson"`` or ``"negative-binomial"`` counts; each
        count's standard error, if known; and a ``"stationary"`` or ``"diffuse"`` first state.
    level
        The coverage of the intervals.
    step
        The time step: a number, or for dates text such as ``"3 months"``. By default it is the commonest
        interval between censuses.
    repeats
        What to do with several counts at one time: ``"error"``, ``"sum"`` or ``"mean"``.
    logged
        ``"ln"``, ``"log10"`` or ``"log2"`` if the values are logarithms.
    bootstrap, seed
        The number of series to simulate from the fit, to calibrate the interval for θ in a short series.
    workers, checkpoint, progress
        For the bootstrap; as in ``fit_growth_many``.

    Returns
    -------
    GrowthFit, or StateSpaceFit with ``observation_error``

    References
    ----------
    Hatton, Mazzarisi, Altieri & Smerlak (2024), Science 383, eadg8488.

    Examples
    --------
    >>> fit = fit_growth([12, 25, 47, 70, 95, 88, 110, 97, 104, 91], range(2001, 2011))
    >>> round(float(fit.params.loc["K", "estimate"]))
    98
    """
    level = check_level(level)
    _check_state_space_options(observation_error, observation, standard_error, start)
    if check_count("bootstrap", bootstrap, at_least=0):
        if observation_error or model != "theta-logistic":
            raise InputError(
                "bootstrap calibrates the interval for a free θ, without observation error. Leave it out."
            )
        bootstrap, seed = check_count("bootstrap", bootstrap, at_least=100), resolve_seed(seed)
    reading: dict[str, Any] = {
        "standard_error": standard_error,
        "step": step,
        "repeats": repeats,
        "logged": logged,
    }
    census = read_census(abundance, time, whole_steps=observation_error, **reading)
    if observation_error:
        from ecofit.fit.growth.state_space import fit_state_space

        return fit_state_space(census, model=model, k=k, start=start, observation=observation, level=level)
    batch = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    return fit_census(
        census, model=model, k=k, level=level, bootstrap=bootstrap, seed=seed if bootstrap else None, **batch
    )


@overload
def fit_growth_many(
    data: pd.DataFrame, *, observation_error: Literal[False] = ..., **options: Any
) -> GrowthFits: ...
@overload
def fit_growth_many(
    data: pd.DataFrame, *, observation_error: Literal[True], **options: Any
) -> StateSpaceFits: ...
@overload
def fit_growth_many(
    data: pd.DataFrame, *, observation_error: bool, **options: Any
) -> GrowthFits | StateSpaceFits: ...
def fit_growth_many(  # type: ignore[misc]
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
    level: float = 0.95,
    step: float | str | None = None,
    repeats: str = "error",
    logged: str | None = None,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> GrowthFits | StateSpaceFits:
    """Fit one growth model to every series in a table. A series that fails is a row with its reason.

    Parameters
    ----------
    data
        One row a census, or one row a series with years as columns.
    series, time, abundance
        Column names. If the table has no column of the default name, the usual names (species, year,
        count and so on) are tried, and the result states the choice. ``series`` may be several columns,
        or ``[]`` for none; ``time`` may be year, month and day columns; ``abundance`` may be several
        columns, each a series.
    workers
        A number of local workers, a Dask client, or a Dask scheduler's address. The default is
        ``ECOFIT_WORKERS``, or else every core. The numbers do not depend on it.
    checkpoint
        A folder that keeps finished chunks, so that the same call resumes after an interruption.
    progress
        Whether to show a progress bar; by default only on a terminal.

    The other options are those of ``fit_growth``.

    Returns
    -------
    GrowthFits, or StateSpaceFits with ``observation_error``
    """
    level = check_level(level)
    _check_state_space_options(observation_error, observation, standard_error, start)
    columns: dict[str, Any] = {
        "series": series,
        "time": time,
        "abundance": abundance,
        "standard_error": standard_error,
    }
    censuses = read_censuses(
        data, step=step, repeats=repeats, logged=logged, whole_steps=observation_error, **columns
    )
    options: dict[str, Any] = {"model": model, "k": k, "level": level}
    options |= {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    if observation_error:
        from ecofit.fit.growth.state_space import fit_state_space_many

        return fit_state_space_many(censuses, start=start, observation=observation, **options)
    return fit_censuses(censuses, **options)


def compare_growth(
    abundance: Any,
    time: Any = None,
    *,
    k: float | None = None,
    level: float = 0.95,
    step: float | str | None = None,
    repeats: str = "error",
    logged: str | None = None,
) -> GrowthComparison:
    """Fit all six nested growth models to one series, and rank them by AICc.

    The arguments are those of ``fit_growth``. The counts are taken as exact.
    """
    census = read_census(abundance, time, step=step, repeats=repeats, logged=logged)
    return compare_census(census, k=k, level=check_level(level))


def _check_state_space_options(
    observation_error: bool, observation: str, standard_error: Any, start: str
) -> None:
    if observation_error not in (True, False):
        raise InputError("observation_error is True or False. Give known errors as standard_error.")
    check_choice("start", start, ("stationary", "diffuse"))
    if not observation_error and (
        observation != "lognormal" or standard_error is not None or start != "stationary"
    ):
        raise InputError(
            "observation, standard_error and start belong to the state-space model. Add "
            "observation_error=True (--observation-error), or leave them out."
        )
