"""Censuses with known parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.checks import check_choice, check_count, resolve_seed
from ecofit.core.text import listed
from ecofit.errors import InputError
from ecofit.fit.growth.futures.conditions import columns_needed, references_of, refuse_unused
from ecofit.fit.growth.futures.true_values import by_name, given_values, one_each, resting_state, true_values
from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.fates import live_on
from ecofit.fit.growth.model.growth_model import TIME, GrowthModel, Values, as_model
from ecofit.load.census.records import Floats
from ecofit.load.warn import warn

_SETTLING_STEPS = 50
# Further than this from ln K, a population has crashed or exploded beyond any census.
_REACH = 200.0
_COLUMNS = ("series", TIME, "abundance", "true_abundance")


class _Default(float):
    """A number that the caller did not give."""


_THETA, _ALPHA, _K, _SIGMA, _TAU = map(_Default, (1, 0.5, 1000, 0.2, 0))


def simulate_censuses(
    n_series: int = 1,
    *,
    length: ArrayLike = 30,
    theta: ArrayLike = _THETA,
    alpha: ArrayLike = _ALPHA,
    K: ArrayLike = _K,
    sigma: ArrayLike = _SIGMA,
    tau: ArrayLike = _TAU,
    observation: str = "lognormal",
    initial: ArrayLike | None = None,
    seed: int | None = None,
    model: str | GrowthModel = "theta-logistic",
    parameters: Mapping[str, ArrayLike] | None = None,
    covariates: Mapping[str, ArrayLike] | pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Simulate populations that follow a growth model, and count them with error.

    With x = ln N, ``x[t+1] = x[t] + growth + Normal(0, σ²)``, and the count is ``exp(x[t] + Normal(0, τ²))``.
    With ``GrowthModel(dynamics="continuous")`` it is ``dx = growth·dt + σ·dW``, counted once in each unit of time.

    Parameters
    ----------
    length, theta, alpha, K, sigma, tau
        The number of censuses and the parameters: each one value, or one for each series. ``theta``, ``alpha``
        and ``K`` serve the laws that have them.
    observation
        ``"lognormal"``, or ``"poisson"`` for whole-number counts drawn around the lognormal ones.
    initial
        The true abundance at the first census and before it. By default populations first settle for 50 steps
        from their equilibrium, in average conditions and with nothing removed.
    seed
        The same seed gives the same table. It is recorded in ``attrs["seed"]``.
    model
        A law's name, a formula or a ``GrowthModel``.
    parameters
        Values by name, each one or one for each series. Others are the model's fixed or starting values.
    covariates
        A dict or table of the model's covariates and removals. Each is one value, one for each census, or an
        array of series by censuses. ``time`` runs from 1. Covariates are measured as a fit will measure them.

    Returns
    -------
    DataFrame
        Columns ``series``, ``time``, ``abundance`` (as counted), ``true_abundance``, and any covariates and
        removals. A population that is all removed stays at 0.

    Examples
    --------
    >>> simulate_censuses(3, length=20, theta=-0.25, tau=0.1, seed=1).shape
    (60, 4)
    >>> from ecofit import GrowthModel
    >>> fished = GrowthModel("beverton-holt", removals="catch")
    >>> simulate_censuses(model=fished, parameters={"r": 0.8}, covariates={"catch": 50}, seed=1).shape
    (30, 5)
    """
    n_series = check_count("n_series", n_series)
    check_choice("observation", observation, ("lognormal", "poisson"))
    lengths = one_each("length", length, n_series, "a whole number from 1 to a million").astype(int)
    covariates = by_name("covariates", covariates)
    model = as_model(model)._in_table(covariates)
    keywords = {"theta": theta, "alpha": alpha, "K": K, "sigma": sigma, "tau": tau}
    defaults = {name: value for name, value in keywords.items() if isinstance(value, _Default)}
    given = given_values(parameters, {name: keywords[name] for name in keywords if name not in defaults})
    starts = {name: own.start for name, own in model._parameters.items() if own.start is not None}
    values = true_values(model, [given, starts, defaults], n_series)
    columns = _columns(model, covariates, n_series, lengths.max())
    seed = resolve_seed(seed)
    rng = np.random.default_rng(seed)

    dynamics, states, inputs = _start(model, values, columns, lengths, initial, rng)
    log_true = _paths(dynamics, states, inputs, columns.get(model.removals or "", 0.0), lengths, rng)
    series = np.repeat(np.arange(n_series), lengths)
    step = np.arange(series.size) - (np.cumsum(lengths) - lengths)[series]
    gone = np.isneginf(log_true)
    if runaway := np.unique(series[~gone & (abs(log_true - dynamics.centre[series]) > _REACH - 1e-9)]).size:
        warn(
            f"{runaway} of {n_series} populations ran away and were held within e^±200 of their usual abundance. "
            "Lower sigma, or choose milder parameters, to avoid it."
        )
    if gone.any():
        warn(f"The removals wiped out {np.unique(series[gone]).size} of {n_series} populations.")
    true = np.exp(log_true)
    counted = true * np.exp(values["tau"][series] * rng.standard_normal(true.size))
    if observation == "poisson":
        counted = np.where(counted < 1e15, rng.poisson(np.minimum(counted, 1e15)), counted)
    table = pd.DataFrame(
        dict(zip(_COLUMNS, (series + 1, step + 1, counted, true), strict=True))
        | {name: column[series, step] for name, column in columns.items() if name != TIME}
    )
    table.attrs["seed"] = seed
    return table


def _columns(model: GrowthModel, given: Values, n_series: int, longest: int) -> dict[str, Floats]:
    """The model's covariates and removals, as series by censuses."""
    needed = columns_needed([model])
    if taken := [name for name in given if name in _COLUMNS]:
        raise InputError(f"The simulation makes its own column {taken[0]!r}. Leave it out of covariates.")
    refuse_unused(given, needed, ", or name them in the model's formula, covariates or removals")
    if missing := [name for name in needed if name not in given]:
        raise InputError(f"Give values for {listed(missing)}, as in covariates={{{missing[0]!r}: [...]}}.")
    columns = {TIME: np.broadcast_to(np.arange(1.0, longest + 1), (n_series, longest))}
    for name in needed:
        wanted = "0 or more" if name == model.removals else "finite"
        columns[name] = one_each(name, given[name], (n_series, longest), wanted)
    return columns


def _start(
    model: GrowthModel, values: Values, columns: Values, lengths: Any, initial: Any, rng: np.random.Generator
) -> tuple[Dynamics, list[Floats], dict[str, Floats]]:
    """The dynamics, the states at the first census, and the covariates less their references."""
    inputs = {name: np.array(columns[name]) for name in model._inputs}
    # Series often share their columns, and so their references.
    known: dict[bytes, dict[str, float]] = {}
    for row, length in enumerate(lengths if model._is_named and inputs else ()):
        own = {name: columns[name][row, :length] for name in (TIME, *inputs)}
        if (key := np.array([*own.values()]).tobytes()) not in known:
            known[key] = references_of(model, own[TIME], own)
        for name, reference in known[key].items():
            inputs[name][row] -= reference
    usual = {name: own[:, 0] if name == TIME else own.mean(axis=1) for name, own in inputs.items()}
    centre = resting_state(model, values, usual)
    if initial is not None:
        first = np.log(one_each("initial", initial, lengths.size, "above 0"))
        centre = np.where(np.isnan(centre), first, centre)
    elif np.isnan(centre).any():
        raise InputError("With these values the model has no equilibrium to start from. Give initial.")
    dynamics = Dynamics(model, values, centre, _REACH)
    states = [centre if initial is None else first] * (model._lags + 1)
    for _ in range(_SETTLING_STEPS * (initial is None)):
        states = dynamics.advance(states, rng, usual)
    return dynamics, states, inputs


def _paths(
    dynamics: Dynamics,
    states: list[Floats],
    inputs: Values,
    removals: Any,
    lengths: Any,
    rng: np.random.Generator,
) -> Floats:
    """ln N of every series, end to end."""
    removals = np.broadcast_to(removals, (lengths.size, lengths.max()))
    first, running = np.cumsum(lengths) - lengths, np.arange(lengths.size)
    path, advance = np.empty(lengths.sum()), live_on if removals.any() else Dynamics.advance
    for step in range(lengths.max()):
        path[first[running] + step] = states[0]
        if not (goes_on := lengths[running] > step + 1).all():
            running, states = running[goes_on], [state[goes_on] for state in states]
            dynamics = dynamics.take(goes_on)
        now = {name: own[running, step] for name, own in inputs.items()}
        states = advance(dynamics, states, rng, now, removals[running, step])
    return path
