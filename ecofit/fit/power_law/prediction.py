"""The points at which a fitted power law is asked for its predictions."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import did_you_mean
from ecofit.core.columns import numeric_values
from ecofit.core.text import listed
from ecofit.errors import InputError
from ecofit.fit.power_law.points import Covariates, Floats, Points, Terms, named_columns


def prediction_points(
    x: Any, covariates: Covariates, fitted: Points, terms: Terms
) -> tuple[pd.DataFrame, Floats]:
    """The opening columns of a table of predictions, and its design with a row a term.

    A covariate that is not given is held at its mean in the data, geometric if it was logged.
    """
    values = _values(x, "x", None, positive=True)
    given = named_columns(covariates, "covariates")
    names = [*terms.covariates, *terms.log_covariates]
    for name in given.keys() - set(names):
        has = f"Its covariates are {listed(map(repr, names))}." if names else "It has none."
        raise InputError(f"The fit has no covariate {name!r}.{did_you_mean(name, names)} {has}")
    table = pd.DataFrame({"x": values})
    rows = [np.ones(len(values)), np.log10(values)]
    for position, name in enumerate(names):
        is_logged = position >= len(terms.covariates)
        centre = fitted.covariates[position].mean()
        default = 10**centre if is_logged else centre
        column = _values(given.get(name, default), f"covariate {name!r}", len(values), positive=is_logged)
        table[f"covariate[{name}]"] = column
        rows.append(np.log10(column) if is_logged else column)
    design, seen = np.array(rows), fitted.design()
    slack = 1e-9 * np.abs(seen).max(axis=1, keepdims=True)
    lowest, highest = seen.min(axis=1, keepdims=True) - slack, seen.max(axis=1, keepdims=True) + slack
    table["extrapolated"] = ((design < lowest) | (design > highest)).any(axis=0)
    return table, design


def add_band(table: pd.DataFrame, name: str, centre: Floats | None, lower: Floats, upper: Floats) -> None:
    """Add the columns of one band, given as log10 values, ahead of ``extrapolated``."""
    columns = {name: centre, f"{name}_lower": lower, f"{name}_upper": upper}
    for column, logs in columns.items():
        if logs is not None:
            with np.errstate(over="ignore"):
                table.insert(len(table.columns) - 1, column, 10.0**logs)


def _values(given: Any, what: str, length: int | None, *, positive: bool) -> Floats:
    values = numeric_values([given] * (length or 1) if isinstance(given, numbers.Real) else given, what)
    if length is not None and len(values) != length:
        raise InputError(f"Give one value of {what}, or one for each of the {length:,} values of x.")
    unusable = ~(values > 0) if positive else np.isnan(values)
    if unusable.any():
        wanted = "positive and in its original units, not logged" if positive else "a number"
        raise InputError(f"To predict, {what} must be {wanted}; {values[unusable][0]:g} is not.")
    return values
