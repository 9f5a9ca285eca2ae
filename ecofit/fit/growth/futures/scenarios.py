"""Values of covariates and removals for steps that are still to come. None is guessed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ecofit.core.checks import check_choice, check_number
from ecofit.core.columns import as_series, find_column, get_column, group_rows, numeric_values, row_name
from ecofit.core.text import counted, listed, number
from ecofit.errors import InputError
from ecofit.fit.growth.futures.conditions import (
    columns_needed,
    on_record,
    refuse_negative,
    refuse_unused,
    seen_so_far,
    span_in_words,
)
from ecofit.fit.growth.model.growth_model import TIME, GrowthModel
from ecofit.load.census.records import Census, Floats
from ecofit.load.census.times import decimal_years, read_times
from ecofit.load.columns.roles import finer_time, is_time_index, usual_time

_WORDS = ("mean", "last", "resample")
_MOST_SCENARIOS = 8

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


def read_scenarios(
    models: Sequence[GrowthModel], census: Census, horizon: int, future: Future | None, scenarios: Any
) -> dict[str, Scenario]:
    """Each scenario by name; the one future, if there are none, has the name ""."""
    names, times = columns_needed(models), census.time[-1] + census.step * np.arange(horizon)
    if isinstance(scenarios, pd.DataFrame):
        column = find_column(scenarios, "scenario")
        codes, labels = group_rows(scenarios, str(column))
        rest = scenarios.drop(columns=column)
        scenarios = {str(label): rest[codes == at] for at, label in enumerate(labels["series"])}
    if scenarios is not None and not (
        isinstance(scenarios, Mapping) and 0 < len({str(name) for name in scenarios} - {""}) == len(scenarios)
    ):
        raise InputError("scenarios must be a dict of named futures, such as {'wet': {'rain': 900}}.")
    if len(scenarios or ()) > _MOST_SCENARIOS:
        raise InputError(f"Give at most {_MOST_SCENARIOS} scenarios. Project the rest apart.")
    if scenarios and not names:
        raise InputError("The model has no covariate or removals for scenarios to differ in. Leave them out.")
    shared, found = _by_column(future, names), {}
    for label, own in (scenarios or {"": None}).items():
        try:
            found[str(label)] = _scenario(models, census, times, shared | _by_column(own, names))
        except InputError as error:
            raise InputError(f"In scenario {str(label)!r}: " * bool(scenarios) + str(error)) from None
    return found


def _by_column(future: Any, names: list[str]) -> dict[str, Any]:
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


def _scenario(
    models: Sequence[GrowthModel], census: Census, times: Floats, given: Mapping[str, Any]
) -> Scenario:
    """``given`` is from ``_by_column``, and ``times`` start the intervals."""
    planned, resampled, clauses = {TIME: times}, {}, []
    for name in columns_needed(models):
        value = given.get(name)
        if isinstance(value, str):
            check_choice(f"word for {name}", value, _WORDS)
            seen = seen_so_far(census, name)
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
                f"{name} {span_in_words(values)}"
                + f" ({counted(recorded, 'value')} from the record)" * bool(recorded)
            )
    # Whole rows are resampled, so that what went together still does.
    pool = pd.DataFrame(resampled).dropna()
    if resampled and pool.empty:
        raise InputError(f"No time has values of both {listed(resampled)} to resample. Give their values.")
    for name in planned.keys() & {model.removals for model in models}:
        refuse_negative(name, planned[name])
    clauses += ["the trend in time goes on"] * any(TIME in model._inputs for model in models)
    return Scenario(planned, {name: pool[name].to_numpy() for name in resampled}, listed(clauses))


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
        values.iloc[0] if values.isin(_WORDS).all() else numeric_values(values, f"the values of {name!r}")[0]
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
        for source in (on_record(None, name) if given is None else given, on_record(census, name))
    )
    values = np.where(np.isnan(own), recorded, own)
    if not (missing := np.flatnonzero(np.isnan(values))).size:
        return values, int(np.isnan(own).sum())
    if given is None:
        raise InputError(
            f"The model needs future values of {name!r}. Give one value, one for each step, or "
            f"{listed(map(repr, _WORDS), 'or')}: as in future={{{name!r}: 'mean'}} (--future {name}=mean)."
        )
    first, last = census._when(times[0]), census._when(times[-1])
    raise InputError(
        f"{name!r} has no value at time {census._when(times[missing[0]])}. A value acts on the step that starts at "
        f"its time, so {counted(times.size, 'step')} from the last census need the times {first} to {last}. Add "
        f"those missing{f', or give a horizon of {missing[0]}' * bool(missing[0])}."
    )
