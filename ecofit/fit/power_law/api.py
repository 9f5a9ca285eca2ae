"""Fitting one power law, or one for each group."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_choice, check_level, check_number
from ecofit.core.columns import Columns, check_table, find_columns, get_column, group_rows
from ecofit.core.files import PathLike
from ecofit.core.flags import Flag
from ecofit.core.parallel import Workers, map_chunks
from ecofit.errors import InputError
from ecofit.fit.batch_flags import flags_of_batch
from ecofit.fit.power_law import cautions, lines
from ecofit.fit.power_law.common_slope import common_exponent
from ecofit.fit.power_law.points import Codes, Covariates, Points, Reading, Terms, read_points
from ecofit.fit.power_law.regression import Groups
from ecofit.fit.power_law.results import PowerLawFit, PowerLawFits, data_fields
from ecofit.fit.power_law.rivals import with_contests
from ecofit.fit.power_law.wording import METHODS
from ecofit.load.arguments import with_index_columns
from ecofit.load.columns.roles import warn_of_lookalike_labels
from ecofit.results import parameter_table

AGAINST = (0.75, 1.0)
_GROUPS_A_TASK, _COMPARISONS_A_TASK = 2000, 50


def fit_power_law(
    x: Any,
    y: Any,
    *,
    method: str = "ols",
    covariates: Covariates = None,
    log_covariates: Covariates = None,
    robust: bool = False,
    clusters: Any = None,
    against: float | Sequence[float] = AGAINST,
    logged: str | None = None,
    level: float = 0.95,
) -> PowerLawFit:
    """Fit y = c·x^k as the line log10 y = log10_intercept + exponent·log10 x, with normal scatter.

    Rows with a missing, zero or negative value are left out, counted and flagged.

    Parameters
    ----------
    x, y
        Lists, arrays or Series, paired by position. The names of Series label the figures.
    method
        ``"ols"``, least squares, for how y changes given x. ``"sma"``, the standardised major axis,
        and ``"ma"``, the major axis, for the line that the two follow together (Warton et al. 2006).
    covariates, log_covariates
        A DataFrame or a dict of further columns. The first kind enters as it is, like temperature; the
        second as a power, like stand age. Least squares only.
    robust
        Let the scatter differ between points (HC3 standard errors). Least squares only.
    clusters
        A label for each row, such as its site, where rows that share one are not independent. Gives
        cluster-robust intervals, which allow for unequal scatter too. Least squares only.
    against
        The exponents to test.
    logged
        ``"log10"``, ``"ln"`` or ``"log2"`` if both x and y are logarithms already.
    level
        The coverage of the intervals.

    Examples
    --------
    >>> fit = fit_power_law([1, 10, 100, 1000], [2.1, 10.9, 64.0, 350.0])
    >>> round(float(fit.params.loc["exponent", "estimate"]), 2)
    0.74
    """
    reading = read_points(
        x, y, covariates=covariates, log_covariates=log_covariates, clusters=clusters, logged=logged
    )
    return fit_reading(reading, check_options(reading, method, robust, against, level))


def fit_power_law_many(
    data: pd.DataFrame,
    *,
    x: str,
    y: str,
    by: Columns | None = None,
    method: str = "ols",
    covariates: Columns | None = None,
    log_covariates: Columns | None = None,
    robust: bool = False,
    clusters: str | None = None,
    compare: bool = False,
    against: float | Sequence[float] = AGAINST,
    logged: str | None = None,
    level: float = 0.95,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> PowerLawFits:
    """Fit a power law to each group of rows, and test whether the groups share one exponent.

    The numbers are those of ``fit_power_law``, which describes the options. A group that cannot be
    fitted is a row with status ``"failed"`` and its ``reason``.

    Parameters
    ----------
    x, y, covariates, log_covariates, clusters
        Names of columns.
    by
        The column, or columns, that tell the groups apart.
    compare
        Add each group's scores from ``compare_power_law``. Least squares only.
    workers, checkpoint, progress
        As in ``fit_growth_many``.
    """
    data = with_index_columns(check_table(data))
    reading = read_points(
        get_column(data, x),
        get_column(data, y),
        covariates=columns_by_name(data, covariates),
        log_covariates=columns_by_name(data, log_covariates),
        clusters=None if clusters is None else get_column(data, clusters),
        logged=logged,
    )
    options = check_options(reading, method, robust, against, level)
    cautions.refuse_with_axis(method, compare=compare)
    codes, keys = group_rows(data, by)
    warn_of_lookalike_labels(data, find_columns(data, by))
    left_out = np.array([np.bincount(codes[rows], minlength=len(keys)) for rows in _unused(reading)])
    rows = np.flatnonzero(reading.usable)
    # NumPy sorts short integers in linear time.
    rows = rows[np.argsort(codes[rows].astype(np.min_scalar_type(len(keys))), kind="stable")]
    points, codes = reading.rows.take(rows), codes[rows]
    tasks, step = [], _COMPARISONS_A_TASK if compare else _GROUPS_A_TASK
    for first in range(0, len(keys), step):
        span = slice(*np.searchsorted(codes, [first, first + step]))
        chunk = vars(points.take(span)), codes[span] - first, left_out[:, first : first + step]
        tasks.append((*chunk, vars(reading.terms), vars(options), compare))
    batch: dict[str, Any] = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    chunks = map_chunks(_fit_chunk, tasks, label="Fitting power laws", threads=not compare, **batch)
    columns = {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}
    shown = pd.DataFrame({name: values for name, values in columns.items() if not name.startswith("_")})
    keys = keys.rename(columns=lambda name: f"by_{name}" if name in shown else name)
    common = common_exponent(columns, options)
    return PowerLawFits(
        table=pd.concat([keys, shown], axis=1),
        level=options.level,
        method=options.method,
        errors=options.errors,
        common=common,
        point_groups=codes,
        df=columns["_df"],
        covariance=columns["_covariance"],
        flags=_batch_flags(shown) + _shared_clusters(points, Groups(codes, len(keys))),
        **data_fields(points, reading.terms, options.against),
    )


def columns_by_name(data: pd.DataFrame, names: Columns | None) -> dict[str, pd.Series]:
    return {str(name): get_column(data, name) for name in find_columns(data, names)}


def check_against(against: Any) -> tuple[float, ...]:
    values = [against] if isinstance(against, numbers.Real | str) or against is None else against
    checked = [check_number("against", value) for value in values]
    return tuple({lines.p_column(value): value for value in checked}.values())


def check_options(reading: Reading, method: str, robust: bool, against: Any, level: float) -> lines.Options:
    clustered = reading.rows.clusters is not None
    cautions.refuse_with_axis(
        check_choice("method", method, METHODS),
        covariates=bool(reading.terms.covariate_parameters),
        robust=robust,
        clusters=clustered,
    )
    errors = "cluster" if clustered else "robust" if robust else "classical"
    return lines.Options(method, errors, check_level(level), check_against(against))


def fit_reading(reading: Reading, options: lines.Options) -> PowerLawFit:
    points, terms = reading.rows.take(reading.usable), reading.terms
    n_missing, n_non_positive = (int(rows.sum()) for rows in _unused(reading))
    groups = Groups(np.zeros(len(points), dtype=np.intp), 1)
    left_out = np.array([[n_missing], [n_non_positive]])
    columns = lines.fit_lines(points, groups, left_out, terms, options, alone=True)
    row = {name: values[0] for name, values in columns.items()}
    if row["reason"]:
        raise InputError(row["reason"])
    names = ["exponent", "log10_intercept", *terms.covariate_parameters, "sigma"]
    return PowerLawFit(
        params=parameter_table(
            {name: [row[name + end] for end in ("", "_lower", "_upper")] for name in names}
        ),
        n=len(points),
        level=options.level,
        method=options.method,
        errors=options.errors,
        tests=_tests(row, options.against),
        df=float(row["_df"]),
        covariance=row["_covariance"],
        n_missing=n_missing,
        n_non_positive=n_non_positive,
        n_clusters=int(row["n_clusters"]) if "n_clusters" in row else None,
        flags=cautions.flags_of_one(filter(None, row["flags"].split(";")), n_missing, n_non_positive),
        exponent_se=float(row["exponent_se"]),
        r_squared=float(row["r_squared"]),
        loglik=float(row["loglik"]),
        aicc=float(row["aicc"]),
        **data_fields(points, terms, options.against),
    )


def _tests(row: dict[str, Any], against: tuple[float, ...]) -> pd.DataFrame:
    rows = {
        f"exponent = {value:g}": (
            row["exponent"],
            row[f"_t_{value:g}"],
            row["_df"],
            row[lines.p_column(value)],
        )
        for value in against
    }
    rows["curvature = 0"] = (row["curvature"], row["_curvature_t"], row["_curvature_df"], row["p_curvature"])
    index = pd.Index(list(rows), name="hypothesis")
    return pd.DataFrame(list(rows.values()), index, ["estimate", "statistic", "df", "p_value"])


def _unused(reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    return reading.missing, reading.non_positive


def _fit_chunk(
    arrays: dict[str, Any],
    codes: Codes,
    left_out: Codes,
    terms: dict[str, Any],
    options: dict[str, Any],
    compare: bool,
) -> lines.Columns:
    points, groups = Points(**arrays), Groups(codes, left_out.shape[1])
    columns = lines.fit_lines(points, groups, left_out, Terms(**terms), lines.Options(**options), alone=False)
    return with_contests(columns, points, codes) if compare else columns


def _batch_flags(table: pd.DataFrame) -> tuple[Flag, ...]:
    left_out = cautions.left_out_text(int(table["n_missing"].sum()), int(table["n_non_positive"].sum()))
    return flags_of_batch(table, cautions.MESSAGES | {"rows_left_out": left_out}, "failed_groups", "group")


def _shared_clusters(points: Points, groups: Groups) -> tuple[Flag, ...]:
    if points.clusters is None or groups.within(points.clusters)[0].count == len(np.unique(points.clusters)):
        return ()
    message = (
        "Some clusters have points in several groups. Each group's interval allows for its clusters, but the "
        "common exponent and its test treat the groups as independent, so they are only a guide."
    )
    return (Flag("shared_clusters", message),)
