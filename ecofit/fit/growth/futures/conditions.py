"""A model's covariates and removals: which it needs, and what is on record of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import did_you_mean
from ecofit.core.text import listed
from ecofit.errors import InputError
from ecofit.fit.growth.model.growth_model import TIME, GrowthModel
from ecofit.fit.growth.model.inputs import references
from ecofit.load.census.records import Census, Floats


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


def on_record(census: Census | None, name: str) -> pd.Series:
    table = None if census is None else census.covariates
    return (
        pd.Series([], pd.Index([], float), float)
        if table is None or name not in table
        else table[name].dropna()
    )


def seen_so_far(census: Census, name: str) -> pd.Series:
    """Rows after the last census are plans, and no part of the record."""
    recorded = on_record(census, name)
    return recorded[recorded.index <= census.time[-1]]


def span_in_words(values: Floats) -> str:
    varies = f"runs between {values.min():,.6g} and {values.max():,.6g}"
    return varies if np.ptp(values) else f"stays at {values[0]:,.6g}"


def refuse_negative(name: str, taken: Floats) -> None:
    if taken.min() < 0:
        raise InputError(f"{name!r} cannot be {taken.min():g}. Give what is taken as 0 or more.")


def references_of(model: GrowthModel, times: Floats, columns: Mapping[str, Any]) -> dict[str, float]:
    """What a fit to a census with these times and columns would measure each covariate from."""
    return references(model, Census(time=times, abundance=times, gap=times, covariates=pd.DataFrame(columns)))
