"""The maximum-likelihood functions for growth."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, overload

import pandas as pd

from ecofit.core.checks import check_count, check_level, resolve_seed
from ecofit.core.columns import Columns
from ecofit.core.files import PathLike
from ecofit.core.parallel import Workers
from ecofit.errors import InputError
from ecofit.fit.growth.likelihoods.time_steps import check_counting, chosen_start
from ecofit.fit.growth.model.growth_model import GrowthModel, as_model
from ecofit.fit.growth.model.inputs import read_for
from ecofit.fit.growth.results.comparison import GrowthComparison, compare_census, rivals_of
from ecofit.fit.growth.results.exact_fit import GrowthFit, fit_exact
from ecofit.fit.growth.results.many import GrowthFits, StateSpaceFits, fit_censuses
from ecofit.fit.growth.results.model_and_rows import naming_the_series
from ecofit.fit.growth.results.state_space import StateSpaceFit, fit_state_space
from ecofit.load.arguments import takes_table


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
@takes_table  # type: ignore[misc]
def fit_growth(
    abundance: Any,
    time: Any = None,
    *,
    model: str | GrowthModel = "theta-logistic",
    k: float | None = None,
    observation_error: bool = False,
    observation: str = "lognormal",
    standard_error: Any = None,
    start: str = "auto",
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
    """Fit a growth model to one population's counts. The default is the θ-scaled θ-logistic:

    ``ln(B[t+1]/B[t]) = (α/θ)·(1 − (B[t]/K)^θ) + Normal(0, σ²)``

    θ sets the shape: 1 is logistic, 0 Gompertz, and −1 < θ < 0 sublinear. α is the return rate at the
    equilibrium K. The global maximum is sought over −31.6 ≤ θ ≤ 31.6. A transition needs two positive
    counts one time step apart; nothing is interpolated, and nothing is added to zeros.

    Parameters
    ----------
    abundance
        A list, array or Series of counts, or a table that holds one series. In
        ``fit_growth(table, abundance="fox")`` it names the column.
    time
        Years, dates, months or seasons, in any order; for a table, a column's name. The default is a
        Series' index, or else 0, 1, 2, ...
    model
        A law's name, a formula, or a ``GrowthModel``, which lists the names and adds covariates and removals.
    k
        The sublinear model's exponent, 3/4 by default; θ = k − 1.
    observation_error
        Fit the state-space model, in which counts are made with error. Without it counting error pulls
        θ towards 0.
    observation, standard_error, start
        For the state-space model: ``"lognormal"``, ``"poisson"`` or ``"negative-binomial"`` counts; each
        count's standard error, if known; and a ``"stationary"`` or ``"diffuse"`` first state. With
        ``"auto"`` the counts decide between those, and the result says which it took.
    level
        The coverage of the intervals.
    step
        The time step: a number, or for dates text such as ``"3 months"``. By default it is the commonest
        interval between censuses. A season such as ``"Nov-Feb"`` makes one census a year of those months.
    repeats
        What to do with several counts at one time, or within a given step: ``"error"``, ``"sum"`` or ``"mean"``.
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
    level, model = check_level(level), as_model(model, k)
    if check_count("bootstrap", bootstrap, at_least=0):
        if observation_error or model != GrowthModel():
            raise InputError(
                "bootstrap calibrates the interval for a free θ, in the plain θ-logistic with exact counts. "
                "Leave it out."
            )
        bootstrap, seed = check_count("bootstrap", bootstrap, at_least=100), resolve_seed(seed, checkpoint)
    reading = {"standard_error": standard_error, "step": step, "repeats": repeats, "logged": logged}
    (model,), census = read_for([model], abundance, time=time, whole_steps=observation_error, **reading)
    counting = check_counting(
        model, observation_error, observation, start, has_errors=census.standard_error is not None
    )
    if counting:
        return fit_state_space(model, census, level, counting)
    batch: dict[str, Any] = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    return fit_exact(model, census, level, bootstrap=bootstrap, seed=seed, **batch)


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
    model: str | GrowthModel = "theta-logistic",
    k: float | None = None,
    observation_error: bool = False,
    observation: str = "lognormal",
    standard_error: str | None = None,
    start: str = "auto",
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
    reading: dict[str, Any] = {"series": series, "time": time, "abundance": abundance}
    reading |= {"standard_error": standard_error, "step": step, "repeats": repeats, "logged": logged}
    level = check_level(level)
    (model,), censuses = read_for(
        [as_model(model, k)], data, many=True, whole_steps=observation_error, **reading
    )
    counting = check_counting(
        model, observation_error, observation, start, has_errors=censuses.standard_error is not None
    )
    return fit_censuses(
        model, censuses, level, counting, k, workers=workers, checkpoint=checkpoint, progress=progress
    )


@takes_table
def compare_growth(
    abundance: Any,
    time: Any = None,
    *,
    k: float | None = None,
    level: float = 0.95,
    step: float | str | None = None,
    repeats: str = "error",
    logged: str | None = None,
    models: Sequence[str | GrowthModel] | None = None,
    observation_error: bool = False,
    observation: str = "lognormal",
    standard_error: Any = None,
    start: str = "auto",
) -> GrowthComparison:
    """Fit several growth models to the same counts of one series, and rank them by AICc.

    ``models`` are names, formulas or ``GrowthModel``s; by default the θ-logistic and the five laws nested in it.
    One alone is set against those six. The other arguments are those of ``fit_growth``. With counting error all
    share one start, which is diffuse if any model listed has no stationary state.
    """
    level = check_level(level)
    models = "theta-logistic" if models is None else models
    wanted = [as_model(model) for model in ([models] if isinstance(models, str | GrowthModel) else models)]
    if not wanted:
        raise InputError("models is empty. List some, or leave it out to compare the nested ones.")
    reading = {"standard_error": standard_error, "step": step, "repeats": repeats, "logged": logged}
    wanted, census = read_for(wanted, abundance, time=time, whole_steps=observation_error, **reading)
    has_errors = census.standard_error is not None
    each = [
        check_counting(model, observation_error, observation, start, has_errors=has_errors)
        for model in wanted
    ]
    counting = next((own for own in each if own and own.start == "diffuse"), each[0])
    if counting:
        with naming_the_series(census):
            counting = counting._replace(start=chosen_start(GrowthModel("exponential"), census, counting))
    wanted = rivals_of(wanted[0], counting) if len(wanted) == 1 else wanted
    if k is not None and all(model.law != "sublinear" for model in wanted):
        raise InputError(
            "k is the exponent of the sublinear model. List that among the models, or leave k out."
        )
    wanted = [as_model(model, k if model.law == "sublinear" else None) for model in wanted]
    return compare_census(wanted, census, level, counting)
