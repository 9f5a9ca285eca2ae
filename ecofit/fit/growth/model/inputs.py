"""Reading a table for a model, and finding the values of its covariates and removals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.text import listed, number
from ecofit.errors import InputError
from ecofit.fit.growth.model.growth_model import TIME, GrowthModel
from ecofit.load.census.reading import census_table, read_census, read_censuses
from ecofit.load.census.records import Census, Censuses, Floats

_MOST_NAMED = 6


def read_for(
    models: Sequence[GrowthModel], data: Any, *, many: bool = False, **reading: Any
) -> tuple[list[GrowthModel], Any]:
    """The models, knowing which of their names are columns, and a ``Census`` or ``Censuses`` that holds those."""
    table = data.covariates if isinstance(data, Census | Censuses) else census_table(data)
    models = [model._in_table(() if table is None else table.columns) for model in models]
    reading["whole_steps"] = reading.get("whole_steps", False) and not all(
        model._is_continuous for model in models
    )
    reading["covariates"] = [name for model in models for name in model._inputs if name != TIME]
    reading["removals"] = [model.removals for model in models if model.removals]
    return models, (read_censuses if many else read_census)(data, **reading)


def references(model: GrowthModel, census: Census) -> dict[str, float]:
    """The value that each covariate is measured from: its mean, under a named law that never sees it at 0."""
    found = dict.fromkeys(model._inputs, 0.0)
    for name in model.covariates if model._is_named else ():
        values = _column(census, name).dropna()
        if len(values) and not values.min() <= 0 <= values.max():
            found[name] = float(values.mean())
    return found


def inputs_at(model: GrowthModel, census: Census, times: Floats) -> dict[str, Floats]:
    """The covariates, less their references, for the intervals that start at ``times``."""
    return {
        name: (times if name == TIME else _values_at(model, census, name, times)) - reference
        for name, reference in references(model, census).items()
    }


def changing_times(model: GrowthModel, census: Census) -> Floats:
    """The censuses, and the rows without a count that give any of the model's columns."""
    names = [name for name in (*model._inputs, model.removals) if name and name != TIME]
    return np.unique(np.concatenate([census.time, *(_column(census, name).dropna().index for name in names)]))


def usual_inputs(model: GrowthModel, census: Census) -> dict[str, float]:
    """The inputs at which a curve is drawn: 0 for a named law, so that it crosses at K, and otherwise their means."""
    return {name: 0.0 if model._is_named else float(_column(census, name).mean()) for name in model._inputs}


def removals_at(model: GrowthModel, census: Census, times: Floats) -> Floats:
    if model.removals is None:
        return np.zeros(times.size)
    taken = _values_at(model, census, model.removals, times)
    if (taken < 0).any():
        raise InputError(
            f"{model.removals!r} is negative at time {census._when(times[taken.argmin()])}. Give what was taken "
            "as 0 or more, in the units of the counts."
        )
    return taken


def describe_model(model: GrowthModel, census: Census | None = None) -> str:
    """The equation, unless the law is nested and its name will do; whose θ it has; and how covariates were taken."""
    sentences = [f"Model: {model._equation()}."] * (not model._is_nested)
    if "theta" in model._parameters:
        kind = "a flow in continuous time" if model._is_continuous else "a map from one census to the next"
        sentences.append(f"θ is that of {kind}.")
    if model.columns:
        sentences.append(f"Read as columns: {listed(map(repr, model.columns))}.")
    if model.covariates and model._is_named:
        at = "a covariate's mean in the series, or at 0 if that is within its range"
        if census is not None:
            at = listed(f"{name} = {number(value, 6)}" for name, value in references(model, census).items())
        sentences.append(f"Covariates are measured from, and the law's parameters hold at, {at}.")
    return " ".join(sentences)


def _column(census: Census, name: str) -> pd.Series:
    if name == TIME:
        return pd.Series(census.time, census.time)
    table = census.covariates
    if table is None or name not in table:
        raise InputError(f"The model needs the column {name!r}. Give a table that holds it and the counts.")
    return table[name]


def _values_at(model: GrowthModel, census: Census, name: str, times: Floats) -> Floats:
    column = _column(census, name).dropna()
    # Steps without a count have interpolated times, which field dates only come near.
    reach = census.step * (1e-6 if model._is_continuous else 0.2)
    rows = column.index.get_indexer(times, method="nearest", tolerance=reach)
    if missing := [census._when(time) for time in np.unique(times[rows < 0])]:
        if len(missing) > _MOST_NAMED:
            missing[_MOST_NAMED - 1 :] = [f"{len(missing) - _MOST_NAMED + 1:,} more"]
        raise InputError(
            f"{name!r} has no value at time {listed(missing)}, where the model takes a step. Fill it in (a row may "
            "have it without a count), or fit the part of the record that has it."
        )
    return np.asarray(column.to_numpy()[rows])
