"""The points at which a fitted power law is asked for its predictions, and the bands there."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ecofit.core.checks import did_you_mean
from ecofit.core.columns import numeric_values
from ecofit.core.text import listed
from ecofit.errors import InputError
from ecofit.fit.power_law.points import LN10, Covariates, Floats, Points, Terms, named_columns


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


def add_line_bands(
    table: pd.DataFrame,
    design: Floats,
    estimates: Mapping[Any, Any],
    covariance: Floats,
    *,
    terms: Terms,
    method: str,
    df: float,
    n: int,
    level: float,
) -> pd.DataFrame:
    """The table from ``prediction_points``, with the bands of one fitted line."""
    line = np.array(
        [estimates[name] for name in ("log10_intercept", "exponent", *terms.covariate_parameters)]
    )
    line = line @ design
    variance = np.maximum(np.einsum("ip,ij,jp->p", design, covariance, design), 0)
    critical = special.stdtrit(df, (1 + level) / 2)

    def limits(centre: Floats, variance: Floats) -> tuple[Floats, Floats]:
        return centre - critical * np.sqrt(variance), centre + critical * np.sqrt(variance)

    add_band(table, "median" if method == "ols" else "line", line, *limits(line, variance))
    if method == "ols":
        scatter = estimates["sigma"] ** 2
        lift = LN10 * scatter / 2
        # Cox's method: the lift is itself uncertain, as sigma is.
        of_lift = 2 * lift**2 / (n - len(design))
        add_band(table, "mean", line + lift, *limits(line + lift, variance + of_lift))
        add_band(table, "new", None, *limits(line, variance + scatter))
    return table


def stacked(predictions: Iterable[tuple[Any, pd.DataFrame]]) -> pd.DataFrame:
    """Several groups' predictions as one table, which opens with their labels."""
    labels, tables = zip(*predictions, strict=True)
    table = pd.concat(tables, ignore_index=True)
    table.insert(0, "series", pd.Series(labels).repeat(len(tables[0])).to_numpy())
    return table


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
