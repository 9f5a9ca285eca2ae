"""What comes next for a population, under each competing model and each scenario."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import ecofit
from ecofit.core.checks import check_choice, check_count, check_level, check_number, resolve_seed
from ecofit.core.flags import Flag
from ecofit.core.text import counted, listed, percent
from ecofit.errors import InputError
from ecofit.fit.growth.futures.conditions import columns_needed
from ecofit.fit.growth.futures.projection_result import GrowthProjection
from ecofit.fit.growth.futures.scenarios import Future, Scenario, read_scenarios
from ecofit.fit.growth.likelihoods.transitions import bridges_gaps
from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.fates import equilibrium, live_on
from ecofit.fit.growth.model.growth_model import TIME, GrowthModel
from ecofit.fit.growth.model.inputs import references, usual_inputs
from ecofit.fit.growth.model.laws import NESTED, OTHER_NAMES, model_label
from ecofit.fit.growth.results.exact_fit import fit_exact
from ecofit.load.census.records import Census, Floats
from ecofit.results import Result

_NOTABLE_SHARE = 0.05
# These are passed on from any fit, and these from the best: a poor model's residuals fail on sound counts.
_DOUBTS_OF_DATA = (
    "died_out",
    "implausible_values",
    "exact_fit",
    "uneven_steps",
    "intervals_dropped",
    "gap_matters",
)
_DOUBTS_OF_RESIDUALS = ("autocorrelated", "not_normal", "outlier")
# Enough drawn curves to give the share without an equilibrium.
_CURVES_CHECKED = 4000
_DOUBTS = {
    "no_equilibrium": "Some drawn curves have no stable equilibrium ({}); the data do not rule that out.",
    "runaway": "Some futures crash or explode beyond any real count ({}), where the curve is extrapolated.",
    "wiped_out": "In some futures the removals take the whole population ({}), which then stays at 0.",
}


def project_growth(
    fit: Result,
    *,
    horizon: int = 20,
    threshold: float | None = None,
    models: Sequence[str | GrowthModel] | None = None,
    initial: float | None = None,
    draws: int = 4000,
    level: float = 0.95,
    seed: int | None = None,
    future: Future | None = None,
    scenarios: Mapping[str, Future] | pd.DataFrame | None = None,
) -> GrowthProjection:
    """Project a population forward, with the risk of falling below a threshold.

    Each future draws its own parameters and then its own noise, starting from the last census. Drawn
    curves that have no equilibrium are kept, because the data allow them. Apart from covariates and removals the
    environment is assumed to stay as it was, and demographic chance in small populations is not modelled.

    Parameters
    ----------
    fit
        A result of ``fit_growth``, ``compare_growth`` or ``sample_growth``. An exact fit of the θ-logistic or a
        law inside it, with nothing added, is projected under all six of those; any other under its own models.
    horizon
        The number of the census's time steps ahead, in continuous time too.
    threshold
        An abundance, in the units of the counts.
    models
        The fitted models to use, if not all.
    initial
        The abundance to start from, if not that at the last census. Under a delay, it was the abundance before too.
    future
        A dict or table of the model's covariates and removals. Each is one value; one for each step, the first
        being the step from the last census; or ``"mean"``, ``"last"`` or ``"resample"``, from the record. A value
        that has a time acts on the step that starts then. A ``time`` trend goes on by itself.
    scenarios
        Several futures by name, or a table with a column ``scenario``. ``future`` fills in what they leave out.
        All meet the same parameters and noise.
    """
    horizon = check_count("horizon", horizon, at_most=10_000)
    draws = check_count("draws", draws, at_least=100, at_most=1_000_000)
    level, seed = check_level(level), resolve_seed(seed)
    threshold = None if threshold is None else check_number("threshold", threshold, above=0)
    fits, weights = _fits_to_project(fit, models)
    census = next(iter(fits.values())).census
    growth_models = {label: own.growth_model for label, own in fits.items()}
    plans = read_scenarios(list(growth_models.values()), census, horizon, future, scenarios)
    tables, shares = {}, {code: dict[str, float]() for code in _DOUBTS}
    for label, model in growth_models.items():
        rng = np.random.default_rng([seed, NESTED.index(model.law) if model.law in NESTED else len(NESTED)])
        dynamics, drawn = fits[label]._draws_for_projection(draws, rng)
        states = [np.zeros(draws) + state for state in _first_states(drawn, initial, census)]
        if model._is_density_dependent:
            resting = equilibrium(dynamics.take(slice(_CURVES_CHECKED)), usual_inputs(model, census))
            shares["no_equilibrium"][model_label(label)] = np.isnan(resting).mean()
        for name, plan in plans.items():
            path = _path(model, census, dynamics, states, plan, deepcopy(rng), seed)
            tables[name, label] = table = _futures(path, dynamics, threshold, level)
            where = (
                f"“{name}”" + f" with {model_label(label)}" * (len(fits) > 1) if name else model_label(label)
            )
            shares["runaway"][where], shares["wiped_out"][where] = table[["runaway", "wiped_out"]].iloc[-1]

    table = pd.concat({key: tables[key] for key in product(plans, fits)}, names=["scenario", "model", "step"])
    table = table.reset_index()
    table.insert(3, "time", census.time[-1] + census.step * table["step"])
    unused = ["runaway", *["scenario"] * (scenarios is None), *["risk", "risk_se"] * (threshold is None)]
    unused += ["wiped_out"] * (not any(model.removals for model in growth_models.values()))
    flags = _flags(fits, weights, shares)
    if threshold is not None and table["median"].iloc[0] < threshold:
        message = "The population starts below the threshold; risk counts later censuses."
        flags.append(Flag("starts_below_threshold", message))
    return GrowthProjection(
        table=table.drop(columns=unused),
        weights=weights,
        census=census,
        keeps_zeros=getattr(next(iter(fits.values())), "observation", "lognormal") != "lognormal",
        horizon=horizon,
        threshold=threshold,
        level=level,
        draws=draws,
        seed=seed,
        flags=tuple(flags),
        growth_models=growth_models,
        assumptions={name: plan.text for name, plan in plans.items() if plan.text},
        future=_planned(plans),
    )


def _fits_to_project(fit: Any, models: Any) -> tuple[dict[str, Any], dict[str, float]]:
    if isinstance(fit, ecofit.GrowthFit) and fit._model._is_nested:
        fit = fit.compare()
    if isinstance(fit, ecofit.GrowthComparison):
        fits, weights = fit.fits, fit.table["weight"].to_dict()
    elif hasattr(fit, "_draws_for_projection"):
        fits, weights = {fit.growth_model._label: fit}, {}
    else:
        raise InputError(
            f"Cannot project a {type(fit).__name__}. Give one series' result from fit_growth, compare_growth "
            "or sample_growth."
        )
    chosen = []
    for model in [models] if isinstance(models, str | GrowthModel) else models or fits:
        label = model._label if isinstance(model, GrowthModel) else model
        chosen.append(check_choice("fitted model", OTHER_NAMES.get(str(label), label), fits))
        if isinstance(model, GrowthModel) and model._fixed != fits[label].growth_model._fixed:
            raise InputError(f"The {label} model was fitted with other fixed values. Fit this one first.")
    weights = {label: weights[label] for label in chosen if weights}
    return {label: _with_gaps(fits[label]) for label in chosen}, weights


def _with_gaps(fit: Any) -> Any:
    """A comparison keeps to the counts that every model can use, but a future should rest on all that its own can."""
    if not isinstance(fit, ecofit.GrowthFit) or fit.history is None:
        return fit
    regains = bridges_gaps(fit._model) and (fit.census.gap[1:] != 1).any()
    return fit_exact(fit._model, fit.census, fit.level) if regains else fit


def _first_states(drawn: list[Floats], initial: float | None, census: Census) -> list[Any]:
    if initial is not None:
        return [np.log(check_number("initial", initial, above=0))] * len(drawn)
    for lag, state in enumerate(drawn):
        if not np.isfinite(state).all():
            fault = f"The model needs a count above zero {counted(lag, 'step')} before the last, and there is none"
            fault = fault if lag else "The last count is zero, and nothing grows from zero"
            raise InputError(" ".join([*census._fate(), f"{fault}. Give --initial (initial= in Python)."]))
    return drawn


def _path(
    model: GrowthModel,
    census: Census,
    dynamics: Dynamics,
    states: list[Floats],
    plan: Scenario,
    rng: np.random.Generator,
    seed: int,
) -> Iterator[Floats]:
    """ln N of every future, now and after each step."""
    # Resampling has its own generator, so that it leaves the noise alike in every scenario.
    resampling, measured_from = np.random.default_rng([seed, 0, 1]), references(model, census)
    yield states[0]
    for step in range(plan.planned[TIME].size):
        now = plan.at(step, states[0].size, resampling)
        inputs = {name: now[name] - reference for name, reference in measured_from.items()}
        states = live_on(dynamics, states, rng, inputs, now.get(model.removals or "", 0.0))
        yield states[0]


def _futures(
    path: Iterator[Floats], dynamics: Dynamics, threshold: float | None, level: float
) -> pd.DataFrame:
    fallen = runaway = np.zeros(1, dtype=bool)
    rows = []
    for step, state in enumerate(path):
        gone = np.isneginf(state)
        if step:
            fallen = fallen | (state < np.log(threshold or 1e-300))
            runaway = runaway | (~gone & (np.abs(state - dynamics.centre) >= dynamics.reach / 2))
        # Quantiles cannot be taken between infinities.
        limits = np.exp(np.quantile(np.maximum(state, -1e300), [0.5, (1 - level) / 2, (1 + level) / 2]))
        risk = fallen.mean()
        rows.append([*limits, risk, np.sqrt(risk * (1 - risk) / state.size), gone.mean(), runaway.mean()])
    return pd.DataFrame(rows, columns=["median", "lower", "upper", "risk", "risk_se", "wiped_out", "runaway"])


def _flags(
    fits: dict[str, Any], weights: dict[str, float], shares: dict[str, dict[str, float]]
) -> list[Flag]:
    """``shares`` are those of futures that raise each of the ``_DOUBTS``, by model or scenario."""
    flags = [*dict.fromkeys(flag for fit in fits.values() for flag in fit.flags if flag in _DOUBTS_OF_DATA)]
    best = max(fits, key=lambda label: np.nan_to_num(weights.get(label, 0)))
    flags += [flag for flag in fits[best].flags if flag in _DOUBTS_OF_RESIDUALS]
    for code, each in shares.items():
        notable = [
            f"{percent(share)} under {where}" for where, share in each.items() if share >= _NOTABLE_SHARE
        ]
        flags += [Flag(code, _DOUBTS[code].format(listed(notable)))] * bool(notable)
    used = {label: set(columns_needed([fit.growth_model])) for label, fit in fits.items()}
    if blind := [model_label(label) for label in used if used[label] != set.union(*used.values())]:
        message = (
            f"Some models leave out a covariate or the removals ({listed(blind)}), and so ignore its future."
        )
        flags.append(Flag("future_ignored", message))
    return flags


def _planned(plans: dict[str, Scenario]) -> pd.DataFrame | None:
    each = {
        name: pd.DataFrame(plan.planned | dict.fromkeys(plan.pool, np.nan)) for name, plan in plans.items()
    }
    if "" in each:
        return each[""] if each[""].shape[1] > 1 else None
    return pd.concat(each, names=["scenario"]).reset_index(0).reset_index(drop=True)
