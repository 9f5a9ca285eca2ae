"""The power of censuses of each length, from each starting abundance."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_count, check_number
from ecofit.core.columns import numeric_values
from ecofit.core.flags import Flag
from ecofit.core.parallel import map_chunks
from ecofit.core.text import listed, number, percent
from ecofit.errors import InputError
from ecofit.fit.growth.flags import GROWTH_FLAGS
from ecofit.fit.growth.futures.conditions import (
    columns_needed,
    on_record,
    references_of,
    refuse_negative,
    refuse_unused,
    seen_so_far,
    span_in_words,
)
from ecofit.fit.growth.futures.power.question import Question, tried
from ecofit.fit.growth.futures.power.results import SYMBOLS, GrowthPower
from ecofit.fit.growth.futures.power.simulated_studies import Study, decision_rates
from ecofit.fit.growth.futures.true_values import by_name, given_values, resting_state, true_values
from ecofit.fit.growth.likelihoods.transitions import refuse_constant_covariates
from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.growth_model import TIME, GrowthModel, Values, as_model
from ecofit.fit.growth.model.inputs import references
from ecofit.fit.growth.model.laws import NESTED
from ecofit.load.census.records import Census, Floats
from ecofit.results import Fit

# A flow is far slower to fit.
_FLOW_DEFAULTS = {"transitions": (10, 20, 30, 50, 100), "draws": 200}


def census_power(defaults: Values, given: Values) -> GrowthPower:
    """From the arguments of ``growth_power``."""
    fit, covariates = given.get("fit"), by_name("covariates", given.get("covariates"))
    model = _model(fit, given)._in_table(covariates)
    asked = {**defaults, **(_FLOW_DEFAULTS if model._is_continuous else {}), **given}
    interval, question = _interval(model, fit, asked["interval"]), Question.of(model, asked)
    tested, (truths, shared) = question.tested, _truths(question, fit, given)
    lengths = tried(asked, "transitions", check_count, at_least=max(5, len(model._free) + 2), at_most=10_000)
    depths = tried(asked, "depths", check_number, above=0)[::-1]
    initial = check_number("initial", given["initial"], above=0) if "initial" in given else None
    has_columns = set(model._inputs) <= set(getattr(fit, "growth_model", model)._inputs)
    census = getattr(fit, "census", None) if has_columns else None
    conditions, times, in_words = _usual_conditions(model, census, covariates, lengths[-1], interval)
    usual = {name: conditions.get(name, times[:1]).mean() for name in model._inputs}

    studies = []
    for values, rival in zip(truths, reversed(question.rivals.values()), strict=True):
        centre = np.log(initial) if initial else resting_state(model, values, usual).item()
        if np.isnan(centre):
            raise InputError(
                f"With {tested} = {values[tested]:g} the model has no equilibrium for depths to be shares of. Give "
                "an abundance in its place, with initial= (--initial)."
            )
        dynamics = Dynamics(model, values, centre, interval=interval)
        studies += [Study(dynamics, tested, rival, depth, conditions, times) for depth in depths]
    tasks = [(study, lengths, question.level, question.draws, question.seed) for study in studies]
    threads = studies[0].is_scanned
    rates = np.vstack(
        map_chunks(decision_rates, tasks, label="Simulating", threads=threads, **question.batch)
    )
    table = pd.DataFrame(
        itertools.product(question.rivals, depths, lengths), columns=["truth", "depth", "transitions"]
    )
    table[["power", "false_rejection"]] = rates[:, :2]
    table["power_se"] = np.sqrt(table["power"] * (1 - table["power"]) / question.draws)
    worst = table.groupby(["depth", "transitions"], as_index=False)["power"].min()
    enough = worst[worst["power"] >= question.target].groupby("depth")["transitions"].min()
    return GrowthPower(
        **question.fields(),
        table=table,
        needed=pd.DataFrame({"depth": depths, "transitions": enough.reindex(depths).to_numpy(dtype=float)}),
        alpha=shared.get("alpha", np.nan),
        sigma=values["sigma"],
        tau=values["tau"],
        flags=_flags(question, truths, rates),
        parameters=shared,
        conditions=in_words,
        initial=initial,
        interval=interval,
    )


def _model(fit: Any, given: Values) -> GrowthModel:
    if fit is not None and not isinstance(fit, Fit):
        raise InputError(
            f"fit must be one series' growth fit, not a {type(fit).__name__}. Or give alpha= and sigma=."
        )
    fitted, model = getattr(fit, "growth_model", GrowthModel()), given.get("model")
    if model is None:
        return (
            fitted._with_law("theta-logistic")
            if fitted.law in NESTED[1:] and not given.get("between")
            else fitted
        )
    return replace(as_model(model), dynamics=fitted.dynamics) if isinstance(model, str) else as_model(model)


def _interval(model: GrowthModel, fit: Any, given: float | None) -> float:
    if (fitted := getattr(fit, "growth_model", model).dynamics) != model.dynamics:
        raise InputError(
            f"The fit has {fitted} dynamics, so its values do not hold for a {model.dynamics} model. Fit that model "
            "first, or give the values without a fit."
        )
    if given is None:
        return float(fit.census.step) if model._is_continuous and fit is not None else 1.0
    if not model._is_continuous:
        raise InputError(
            "A map steps from one census to the next, however long that is. Leave out interval, or use dynamics="
            '"continuous" (--dynamics continuous).'
        )
    return check_number("interval", given, above=0)


def _truths(question: Question, fit: Any, given: Values) -> tuple[list[dict[str, float]], dict[str, float]]:
    """Every true value under each rival; and those of the law and covariates that are the same under both."""
    model, tested = question.model, question.tested
    keywords = {name: given[name] for name in ("alpha", "sigma", "tau") if name in given}
    chosen = given_values(given.get("parameters"), keywords)
    if tested in chosen:
        raise InputError(f"{tested} takes each of the two values to be told apart. Give it no other.")
    known = {"tau": 0} | ({} if fit is None else fit.params["estimate"].dropna().to_dict())
    # Where K is only the unit of abundance, any value serves.
    is_scale_free = model._is_named and model._law.settles and not model.removals and "initial" not in given
    unit = {"K": 1.0} if is_scale_free and "K" not in (tested, *(model.parameters or {})) else {}
    truths = [_truth(model, chosen | {tested: value}, known | unit) for value in question.rivals.values()]
    unshared = (tested, "sigma", "tau", *model._fixed, *unit)
    return truths, {name: value for name, value in truths[0].items() if name not in unshared}


def _truth(model: GrowthModel, given: Values, known: Values) -> dict[str, float]:
    if model == GrowthModel(dynamics=model.dynamics) and not {"alpha", "sigma"} <= {*given, *known}:
        raise InputError(
            "Power depends on α and σ. Give a fit that has an equilibrium, or give alpha and sigma."
        )
    given = {name: check_number(name, value) for name, value in given.items()}
    values = {name: own.item() for name, own in true_values(model, [given, known], 1).items()}
    check_number("sigma", values["sigma"], above=0)
    for name, own in model._parameters.items():
        if not own.lower <= values[name] <= own.upper:
            raise InputError(
                f"{name} is fitted between {own.lower:g} and {own.upper:g}, so it cannot be {values[name]:g}."
            )
    return values


def _usual_conditions(
    model: GrowthModel, census: Census | None, given: Mapping[str, Any], steps: int, interval: float
) -> tuple[dict[str, Floats], Floats, str]:
    """Rows for a simulated study to draw from and its times, less their references; and both in words."""
    names = columns_needed([model])
    refuse_unused(given, names)
    columns = {
        name: numeric_values(np.ravel(values), f"the values of {name!r}") for name, values in given.items()
    }
    for name in names:
        if name in given and (np.isnan(columns[name]).any() or not columns[name].size):
            raise InputError(f"A value of {name!r} is missing. Fill it in, or leave out its row.")
        if name not in given and on_record(census, name).empty:
            raise InputError(
                f"Give the values that {name!r} takes, as in covariates={{{name!r}: [...]}} (--values)."
            )
    if census is not None:
        record = pd.DataFrame(
            {name: seen_so_far(census, name) for name in names if name not in given}
        ).dropna()
        columns |= {name: record[name].to_numpy() for name in record}
    try:
        columns = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
    except ValueError:
        raise InputError(
            f"Rows are drawn whole, so give {listed(columns)} as many values each, or one."
        ) from None
    if model.removals:
        refuse_negative(model.removals, columns[model.removals])
    refuse_constant_covariates(model, columns | {TIME: np.arange(2.0)})
    step = interval if census is None or model._is_continuous else census.step
    times = (0 if census is None else census.time[0]) + step * np.arange(steps)
    origin = references(model, census) if census else references_of(model, times, columns)
    clauses = [f"{name} {span_in_words(values)}" for name, values in columns.items()]
    text = f"Each step draws its conditions at random: {listed(clauses)}. " * bool(clauses)
    text += f"Time runs from {times[0]:.6g}. " * (TIME in origin)
    if moved := [f"{name} = {number(value, 6)}" for name, value in origin.items() if value]:
        text += f"The law's parameters hold at {listed(moved)}."
    columns = {name: values - origin.get(name, 0) for name, values in columns.items()}
    return columns, times - origin.get(TIME, 0), text.strip()


def _flags(question: Question, truths: list[dict[str, float]], rates: Floats) -> tuple[Flag, ...]:
    model, tested = question.model, SYMBOLS.get(question.tested, question.tested)
    overshoots = any(own[name] > model._parameters[name].overshoots for own in truths for name in model._free)
    flags, (_, worst, lost) = [GROWTH_FLAGS["overcompensation"]] * overshoots, rates.max(axis=0)
    # At a very high level, a few unlucky series would be enough.
    if worst > max(3 * (1 - question.level), 10 / question.draws):
        cause = (
            "Counting error does this, and more years make it worse; a state-space fit is then needed."
            if truths[0]["tau"]
            else "Do not rely on the power of those designs."
        )
        message = (
            f"In some designs the interval excludes the true {tested} in up to {percent(worst)} of series."
        )
        flags.append(Flag("biased_test", f"{message} {cause}"))
    if lost >= 0.01:
        message = f"In some designs the removals wipe out up to {percent(lost)} of series, which count as undecided."
        flags.append(Flag("wiped_out", message))
    return tuple(flags)
