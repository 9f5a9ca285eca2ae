"""Values of covariates and removals for steps that are still to come. None is guessed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ecofit.core.checks import check_choice, check_number, did_you_mean
from ecofit.core.columns import as_series, find_column, get_column, group_rows, numeric_values, row_name
from ecofit.core.text import counted, listed, number
from ecofit.errors import InputError
from ecofit.fit.growth.likelihoods.transitions import refuse_constant_covariates
from ecofit.fit.growth.model.growth_model import TIME, GrowthModel
from ecofit.fit.growth.model.inputs import references
from ecofit.load.census.records import Census, Floats
from ecofit.load.census.times import decimal_years, read_times
from ecofit.load.column_roles import finer_time, is_time_index, usual_time

WORDS = ("mean", "last", "resample")
MOST_SCENARIOS = 8

Future: TypeAlias = Mapping[str, Any] | pd.DataFrame


class Scenario(NamedTuple):
    """``planned`` has a value for each step, ``time`` included. Each step takes a random row of ``pool`` too."""

    planned: dict[str, Floats]
    pool: dict[str, Floats]
    text: str

    def at(self, step: int, count: int, rng: np.random.Generator) -> dict[str, Any]:
        """The values in the interval after ``step`` steps, for ``count`` populations."""
        rows = rng.integers(len(next(iter(self.pool.values()), [0])), size=count if self.pool else 0)
        planned = {name: values[step] for name, values in self.planned.items()}
        return planned | {name: values[rows] for name, values in self.pool.items()}


def columns_needed(models: Sequence[GrowthModel]) -> list[str]:
    names = (name for model in models for name in (*model._inputs, model.removals))
    return [name for name in dict.fromkeys(names) if name and name != TIME]


def refuse_unused(given: Iterable[Any], names: list[str], advice: str = "") -> None:
    if others := [str(name) for name in given if name not in names]:
        uses = f"It uses {listed(map(repr, names))}" if names else "It has no covariates or removals"
        raise InputError(
            f"The model takes no values of {others[0]!r}.{did_you_mean(others[0], names)} {uses}. Leave out the "
            f"rest{advice}."
        )


def read_scenarios(
    models: Sequence[GrowthModel], census: Census, horizon: int, future: Future | None, scenarios: Any
) -> dict[str, Scenario]:
    """Each scenario by name; the one future, if there are none, has the name ""."""
    names, times = columns_needed(models), census.time[-1] + census.step * np.arange(horizon)
    if isinstance(scenarios, pd.DataFrame):
        scenarios = split_scenarios(scenarios)
    if scenarios is not None and not (
        isinstance(scenarios, Mapping) and 0 < len({str(name) for name in scenarios} - {""}) == len(scenarios)
    ):
        raise InputError("scenarios must be a dict of named futures, such as {'wet': {'rain': 900}}.")
    if len(scenarios or ()) > MOST_SCENARIOS:
        raise InputError(f"Give at most {MOST_SCENARIOS} scenarios. Project the rest apart.")
    if scenarios and not names:
        raise InputError("The model has no covariate or removals for scenarios to differ in. Leave them out.")
    shared, found = by_column(future, names), {}
    for label, own in (scenarios or {"": None}).items():
        try:
            found[str(label)] = scenario_of(models, census, times, shared | by_column(own, names))
        except InputError as error:
            raise InputError(f"In scenario {str(label)!r}: " * bool(scenarios) + str(error)) from None
    return found


def split_scenarios(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    column = find_column(table, "scenario")
    codes, labels = group_rows(table, str(column))
    return {str(label): table[codes == at].drop(columns=column) for at, label in enumerate(labels["series"])}


def by_column(future: Any, names: list[str]) -> dict[str, Any]:
    """A dict or table as values by name. Values that have times come back as a Series indexed by ``TIME``."""
    if future is None:
        return {}
    if not isinstance(future, Mapping | pd.DataFrame):
        raise InputError(
            f"Give values by name, as in {{'rain': 'mean'}}, or a table; not a {type(future).__name__}."
        )
    known = {name.casefold(): name for name in names}
    found, others = dict[str, Any](), []
    for key in future:
        name = str(key) if key in names else known.get(str(key).strip().casefold())
        if name in found:
            raise InputError(f"{name!r} is given twice. Leave one out.")
        if name is None:
            others.append(key)
        else:
            found[name] = key
    if isinstance(future, Mapping) and others and usual_time(pd.DataFrame(columns=others)):
        try:
            future = pd.DataFrame(future)
        except ValueError:
            raise InputError(f"Beside {others[0]!r}, every name needs one value for each time.") from None
    if isinstance(future, pd.DataFrame):
        if "scenario" in (str(key).strip().casefold() for key in others):
            raise InputError("The table has a column of scenarios. Give it as scenarios=.")
        when = usual_time(future[others])[:1]
        if when and found:
            columns = [get_column(future, name) for name in finer_time(future, when, [])]
            return {name: _timed(get_column(future, key), columns, name) for name, key in found.items()}
        others = [key for key in others if key not in when] or others
    refuse_unused(others, names, "; and call a column of times 'time'" * isinstance(future, pd.DataFrame))
    return {name: _with_own_times(future[key], name) for name, key in found.items()}


def scenario_of(
    models: Sequence[GrowthModel], census: Census, times: Floats, given: Mapping[str, Any]
) -> Scenario:
    """``given`` is from ``by_column``, and ``times`` start the intervals."""
    planned, resampled, clauses = {TIME: times}, {}, []
    for name in columns_needed(models):
        value = given.get(name)
        if isinstance(value, str):
            check_choice(f"word for {name}", value, WORDS)
            seen = _seen(census, name)
            if value == "resample":
                resampled[name] = seen
                clauses.append(f"{name} is resampled from the record")
                continue
            level = seen.mean() if value == "mean" else seen.iloc[-1]
            planned[name] = np.full(times.size, level)
            clauses.append(
                f"{name} stays at its {'mean' if value == 'mean' else 'last value'}, {number(level, 4)}"
            )
        else:
            timed = value is None or (isinstance(value, pd.Series) and value.index.name == TIME)
            values, recorded = (
                _at_times(name, value, census, times) if timed else (_each_step(name, value, times), 0)
            )
            planned[name] = values
            clauses.append(
                f"{name} {_span(values)}"
                + f" ({counted(recorded, 'value')} from the record)" * bool(recorded)
            )
    # Whole rows are resampled, so that what went together still does.
    pool = pd.DataFrame(resampled).dropna()
    if resampled and pool.empty:
        raise InputError(f"No time has values of both {listed(resampled)} to resample. Give their values.")
    for name in planned.keys() & {model.removals for model in models}:
        _refuse_negative(name, planned[name])
    clauses += ["the trend in time goes on"] * any(TIME in model._inputs for model in models)
    return Scenario(planned, {name: pool[name].to_numpy() for name in resampled}, listed(clauses))


def usual_conditions(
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
        if name not in given and _recorded(census, name).empty:
            raise InputError(
                f"Give the values that {name!r} takes, as in covariates={{{name!r}: [...]}} (--values)."
            )
    if census is not None:
        record = pd.DataFrame({name: _seen(census, name) for name in names if name not in given}).dropna()
        columns |= {name: record[name].to_numpy() for name in record}
    try:
        columns = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
    except ValueError:
        raise InputError(
            f"Rows are drawn whole, so give {listed(columns)} as many values each, or one."
        ) from None
    if model.removals:
        _refuse_negative(model.removals, columns[model.removals])
    refuse_constant_covariates(model, columns | {TIME: np.arange(2.0)})
    step = interval if census is None or model._is_continuous else census.step
    times = (0 if census is None else census.time[0]) + step * np.arange(steps)
    origin = references(
        model, census or Census(time=times, abundance=times, gap=times, covariates=pd.DataFrame(columns))
    )
    clauses = [f"{name} {_span(values)}" for name, values in columns.items()]
    text = f"Each step draws its conditions at random: {listed(clauses)}. " * bool(clauses)
    text += f"Time runs from {times[0]:.6g}. " * (TIME in origin)
    if moved := [f"{name} = {number(value, 6)}" for name, value in origin.items() if value]:
        text += f"The law's parameters hold at {listed(moved)}."
    columns = {name: values - origin.get(name, 0) for name, values in columns.items()}
    return columns, times - origin.get(TIME, 0), text.strip()


def _span(values: Floats) -> str:
    varies = f"runs between {values.min():,.6g} and {values.max():,.6g}"
    return varies if np.ptp(values) else f"stays at {values[0]:,.6g}"


def _refuse_negative(name: str, taken: Floats) -> None:
    if taken.min() < 0:
        raise InputError(f"{name!r} cannot be {taken.min():g}. Give what is taken as 0 or more.")


def _with_own_times(value: Any, name: str) -> Any:
    if not isinstance(value, Mapping | pd.Series):
        return value
    values = as_series(dict(value) if isinstance(value, Mapping) else value, name)
    index = values.index
    years = index.name is None and index.dtype.kind in "iuf" and 1500 <= index.min() <= index.max() <= 2200
    if isinstance(value, Mapping) or is_time_index(index) or years:
        return _timed(values, [index.to_series()], name)
    # A table of one row holds for every step.
    if values.size != 1:
        return values
    return (
        values.iloc[0] if values.isin(WORDS).all() else numeric_values(values, f"the values of {name!r}")[0]
    )


def _timed(values: pd.Series, columns: list[pd.Series], name: str) -> pd.Series:
    read = read_times(columns, f"the times of {name!r}")
    numbers = numeric_values(values, f"the values of {name!r}")
    untimed = np.isnan(read.values)
    if (unclear := np.where(untimed, ~np.isnan(numbers), pd.Index(read.values).duplicated())).any():
        raise InputError(
            f"In the values of {name!r}, {row_name(values, unclear.argmax())}: the time is missing or repeated. "
            "Give one row for each time, and tell several futures apart by a column named 'scenario'."
        )
    time = decimal_years(read.values[~untimed]) if read.dated else read.values[~untimed]
    return pd.Series(numbers[~untimed], pd.Index(time, name=TIME)).dropna().sort_index()


def _recorded(census: Census | None, name: str) -> pd.Series:
    table = None if census is None else census.covariates
    return (
        pd.Series([], pd.Index([], float), float)
        if table is None or name not in table
        else table[name].dropna()
    )


def _seen(census: Census, name: str) -> pd.Series:
    """Rows after the last census are plans, and no part of the record."""
    recorded = _recorded(census, name)
    return recorded[recorded.index <= census.time[-1]]


def _each_step(name: str, value: Any, times: Floats) -> Floats:
    if np.ndim(value) == 0:
        return np.full(times.size, check_number(f"The value of {name}", np.asarray(value).item()))
    values = numeric_values(value, f"the values of {name!r}")
    if values.size != times.size:
        raise InputError(
            f"{name!r} has {counted(values.size, 'value')} for {counted(times.size, 'step')}. Give one value, or "
            "one for each step; or change the number of steps."
        )
    if np.isnan(values).any():
        raise InputError(f"{name!r} has no value for step {np.isnan(values).argmax() + 1}. Fill it in.")
    return values


def _at_times(name: str, given: pd.Series | None, census: Census, times: Floats) -> tuple[Floats, int]:
    """The values given for these times, or else those recorded beside the counts; and how many are the latter."""
    own, recorded = (
        source.reindex(times, method="nearest", tolerance=0.2 * census.step).to_numpy()
        for source in (_recorded(None, name) if given is None else given, _recorded(census, name))
    )
    values = np.where(np.isnan(own), recorded, own)
    if not (missing := np.flatnonzero(np.isnan(values))).size:
        return values, int(np.isnan(own).sum())
    if given is None:
        raise InputError(
            f"The model needs future values of {name!r}. Give one value, one for each step, or "
            f"{listed(map(repr, WORDS), 'or')}: as in future={{{name!r}: 'mean'}} (--future {name}=mean)."
        )
    first, last = census._when(times[0]), census._when(times[-1])
    raise InputError(
        f"{name!r} has no value at time {census._when(times[missing[0]])}. A value acts on the step that starts at "
        f"its time, so {counted(times.size, 'step')} from the last census need the times {first} to {last}. Add "
        f"those missing{f', or give a horizon of {missing[0]}' * bool(missing[0])}."
    )
