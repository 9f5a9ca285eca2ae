"""From a user's columns to the logarithms that a line is fitted to."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ecofit.core.checks import check_choice
from ecofit.core.columns import as_series, get_column, numeric_values, row_name
from ecofit.errors import InputError
from ecofit.load.arguments import SAY_IT_IS_LOGGED, check_pairing, warn_of_logged_names
from ecofit.load.columns.roles import warn_of_lookalike_labels

Floats: TypeAlias = NDArray[np.float64]
Codes: TypeAlias = NDArray[np.intp]
Covariates: TypeAlias = "pd.DataFrame | pd.Series | Mapping[str, Any] | None"

LN10 = math.log(10)
_TO_LOG10 = {"log10": 1.0, "ln": 1 / LN10, "log2": math.log10(2)}
_LARGEST_LOG10 = 300


@dataclass(frozen=True)
class Terms:
    """What the columns of a fit are called."""

    x_label: str
    y_label: str
    covariates: tuple[str, ...] = ()
    log_covariates: tuple[str, ...] = ()

    @property
    def covariate_parameters(self) -> list[str]:
        return covariate_parameters(self.covariates, self.log_covariates)


@dataclass(frozen=True)
class Points:
    """``x`` and ``y`` are log10 values; ``covariates`` has a row a covariate, logged where asked."""

    x: Floats
    y: Floats
    covariates: Floats
    clusters: Codes | None = None

    def __len__(self) -> int:
        return len(self.x)

    def take(self, rows: Any) -> Points:
        clusters = None if self.clusters is None else self.clusters[rows]
        return Points(self.x[rows], self.y[rows], self.covariates[:, rows], clusters)

    def design(self) -> Floats:
        """A row a term: the constant, log10 x, then the covariates."""
        return np.vstack([np.ones(len(self)), self.x, self.covariates])


@dataclass(frozen=True)
class Reading:
    """Every row that was given, and why some cannot be used. No row is in both masks."""

    rows: Points
    terms: Terms
    missing: NDArray[np.bool_]
    non_positive: NDArray[np.bool_]
    like: pd.Series = field(repr=False)

    @property
    def usable(self) -> NDArray[np.bool_]:
        return ~(self.missing | self.non_positive)


def covariate_parameters(covariates: tuple[str, ...], log_covariates: tuple[str, ...]) -> list[str]:
    return [f"slope[{name}]" for name in covariates] + [f"exponent[{name}]" for name in log_covariates]


def read_points(
    x: Any,
    y: Any,
    *,
    covariates: Covariates = None,
    log_covariates: Covariates = None,
    clusters: Any = None,
    logged: str | None = None,
) -> Reading:
    if logged is not None:
        check_choice("logged", logged, _TO_LOG10)
    like = as_series(x, "x")
    given = x if isinstance(x, pd.Series) else None
    linear, powers = named_columns(covariates, "covariates"), named_columns(log_covariates, "log_covariates")
    terms = Terms(label_of(x, "x"), label_of(y, "y"), tuple(linear), tuple(powers))

    def numbers(values: Any, role: str) -> Floats:
        return numeric_values(paired(values, role, len(like), given), described(values, role))

    x_values, y_values = numbers(like, "x"), numbers(y, "y")
    linear_values = [
        numbers(_quantity(values, name), f"covariate {name!r}") for name, values in linear.items()
    ]
    power_values = [
        numbers(_quantity(values, name), f"covariate {name!r}") for name, values in powers.items()
    ]
    missing = np.asarray(np.isnan([x_values, y_values, *linear_values, *power_values]).any(axis=0))
    if logged is None:
        warn_of_logged_names([terms.x_label, terms.y_label], SAY_IT_IS_LOGGED)
        log_x, log_y = log10_or_nan(x_values), log10_or_nan(y_values)
    else:
        log_x = _rebased(x_values, logged, like, described(x, "x"))
        log_y = _rebased(y_values, logged, like, described(y, "y"))
    others = np.array([*linear_values, *map(log10_or_nan, power_values)], dtype=float)
    others = others.reshape(len(linear) + len(powers), len(like))
    non_positive = ~missing & (np.isnan(log_x) | np.isnan(log_y) | np.isnan(others).any(axis=0))
    codes = None
    if clusters is not None:
        labels = paired(clusters, "clusters", len(like), given)
        codes, _ = label_codes(labels, described(clusters, "clusters"), ~(missing | non_positive))
    return Reading(Points(log_x, log_y, others, codes), terms, missing, non_positive, like)


def paired(values: Any, role: str, length: int, x: pd.Series | None) -> pd.Series:
    """Values that go row by row with x."""
    series = as_series(values, role)
    if len(series) != length:
        raise InputError(f"x has {length:,} values and {role} has {len(series):,}. Give one of each a row.")
    check_pairing(x, values, f"x and {role}")
    return series


def label_codes(labels: pd.Series, what: str, needed: NDArray[np.bool_]) -> tuple[Codes, list[Any]]:
    """Number the labels of the ``needed`` rows in order of first appearance; other rows get -1."""
    codes = np.full(len(labels), -1, dtype=np.intp)
    codes[needed], names = pd.factorize(labels[needed])
    if (unlabelled := needed & (codes < 0)).any():
        raise InputError(
            f"In {what}, {row_name(labels, np.argmax(unlabelled))}: the label is missing. "
            "Fill it in, or remove the row."
        )
    warn_of_lookalike_labels(labels.to_frame(name := label_of(labels, what)), [name])
    return codes, names.tolist()


def named_columns(columns: Covariates, role: str) -> dict[str, Any]:
    if columns is None:
        return {}
    if isinstance(columns, pd.Series):
        return {label_of(columns, "covariate"): columns}
    if isinstance(columns, pd.DataFrame):
        return {str(name): get_column(columns, name) for name in columns.columns}
    if isinstance(columns, Mapping):
        return {str(name): values for name, values in columns.items()}
    raise InputError(
        f"{role} must be a DataFrame or a dict such as {{'age': ages}}, not {type(columns).__name__}."
    )


def label_of(values: Any, default: str) -> str:
    return str(values.name) if isinstance(values, pd.Series) and values.name is not None else default


def described(values: Any, role: str) -> str:
    label = label_of(values, "")
    return f"column {label!r}" if label else role


def log10_or_nan(values: Floats) -> Floats:
    return np.log10(np.where(values > 0, values, np.nan))


def _quantity(values: Any, name: str) -> Any:
    """True and False count as 1 and 0. Other labels, even numbered ones, have no slope."""
    series = as_series(values, f"covariate {name!r}")
    if series.dtype.kind == "b":
        return (
            series.astype("Float64")
            if isinstance(values, pd.Series)
            else series.to_numpy(float, na_value=np.nan)
        )
    known = series.dropna().head(1000)
    is_text = series.dtype.kind == "O" and pd.to_numeric(known.astype(object), errors="coerce").isna().all()
    if isinstance(series.dtype, pd.CategoricalDtype) or (is_text and len(known)):
        raise InputError(
            f"The covariate {name!r} holds labels, not quantities. To give each label its own line and test for "
            "a common exponent, use --by (fit_power_law_many in Python); or make columns of 0 and 1."
        )
    return series if isinstance(values, pd.Series) else series.to_numpy()


def _rebased(values: Floats, logged: str, like: pd.Series, what: str) -> Floats:
    logs = values * _TO_LOG10[logged]
    if (huge := np.abs(logs) > _LARGEST_LOG10).any():
        row = np.argmax(huge)
        raise InputError(
            f"In {what}, {row_name(like, row)}: {values[row]:g} is too far from 0 to be a logarithm. "
            "Leave out --logged (logged= in Python), which applies to both x and y."
        )
    return logs
