"""Censuses with known parameters."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.checks import check_choice, check_count, resolve_seed
from ecofit.errors import DataWarning, InputError
from ecofit.fit.growth.models import growth_rate

_SETTLING_STEPS = 50
# Further than this from ln K, a population has crashed or exploded beyond any census.
_LOG_RANGE = 200.0


def simulate_censuses(
    n_series: int = 1,
    *,
    length: ArrayLike = 30,
    theta: ArrayLike = 1.0,
    alpha: ArrayLike = 0.5,
    K: ArrayLike = 1000.0,
    sigma: ArrayLike = 0.2,
    tau: ArrayLike = 0.0,
    observation: str = "lognormal",
    initial: ArrayLike | None = None,
    seed: int | None = None,
) -> pd.DataFrame:
    """Simulate populations that follow the θ-scaled θ-logistic, and count them with error.

    With x = ln B, ``x[t+1] = x[t] + (α/θ)·(1 − exp(θ·(x[t] − ln K))) + Normal(0, σ²)``, and the count
    is ``exp(x[t] + Normal(0, τ²))``.

    Parameters
    ----------
    length, theta, alpha, K, sigma, tau
        The number of censuses and the parameters: each one value, or one for each series.
    observation
        ``"lognormal"``, or ``"poisson"`` for whole-number counts drawn around the lognormal ones.
    initial
        The true abundance at the first census. By default populations first settle for 50 steps from K.
    seed
        The same seed gives the same table. It is recorded in ``attrs["seed"]``.

    Returns
    -------
    DataFrame
        Columns ``series``, ``time``, ``abundance`` (as counted) and ``true_abundance``.

    Examples
    --------
    >>> simulate_censuses(3, length=20, theta=-0.25, tau=0.1, seed=1).shape
    (60, 4)
    """
    n_series = check_count("n_series", n_series)
    check_choice("observation", observation, ("lognormal", "poisson"))
    whole = _each("length", length, n_series, "a whole number from 1 to a million", _is_length).astype(int)
    thetas = _each("theta", theta, n_series, "finite", np.isfinite)
    alphas, capacity = (_each(*pair, n_series, "above 0", _positive) for pair in (("alpha", alpha), ("K", K)))
    sigmas, taus = (
        _each(*pair, n_series, "0 or more", _not_negative) for pair in (("sigma", sigma), ("tau", tau))
    )
    seed = resolve_seed(seed)
    rng = np.random.default_rng(seed)

    def advance(state: Any, which: Any) -> Any:
        drift = growth_rate(state, thetas[which], alphas[which])
        return np.clip(
            state + drift + sigmas[which] * rng.standard_normal(state.size), -_LOG_RANGE, _LOG_RANGE
        )

    if initial is None:
        state = np.zeros(n_series)
        for _ in range(_SETTLING_STEPS):
            state = advance(state, slice(None))
    else:
        state = np.log(_each("initial", initial, n_series, "above 0", _positive) / capacity)
    first = np.cumsum(whole) - whole
    log_ratio = np.empty(whole.sum())
    running = np.arange(n_series)
    for step in range(whole.max()):
        log_ratio[first[running] + step] = state
        goes_on = whole[running] > step + 1
        running = running[goes_on]
        state = advance(state[goes_on], running)

    series = np.repeat(np.arange(n_series), whole)
    if runaway := np.unique(series[np.abs(log_ratio) >= _LOG_RANGE]).size:
        message = f"{runaway} of {n_series} populations ran away and were held within e^±200 of K."
        warnings.warn(f"{message} Lower alpha, sigma or |theta| to avoid it.", DataWarning, stacklevel=2)
    true = capacity[series] * np.exp(log_ratio)
    counted = true * np.exp(taus[series] * rng.standard_normal(true.size))
    if observation == "poisson":
        counted = np.where(counted < 1e15, rng.poisson(np.minimum(counted, 1e15)), counted)
    time = np.arange(true.size) - first[series] + 1
    table = pd.DataFrame({"series": series + 1, "time": time, "abundance": counted, "true_abundance": true})
    table.attrs["seed"] = seed
    return table


def _each(name: str, value: ArrayLike, count: int, wanted: str, allowed: Callable[[Any], Any]) -> Any:
    try:
        values = np.broadcast_to(np.asarray(value, dtype=float), count)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be one number, or one for each of the {count} series.") from error
    good = np.isfinite(values) & allowed(values)
    if not good.all():
        raise InputError(f"{name} must be {wanted}, not {values[good.argmin()]:g}.")
    return values


def _positive(values: Any) -> Any:
    return values > 0


def _not_negative(values: Any) -> Any:
    return values >= 0


def _is_length(values: Any) -> Any:
    return (values >= 1) & (values <= 1e6) & (values == np.rint(values))
