"""What fitting a power law gives back."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ecofit.core.checks import check_number
from ecofit.core.flags import join_flags
from ecofit.core.records import BULKY, Record
from ecofit.core.summary import Summary
from ecofit.core.text import counted, fixed, level_text
from ecofit.errors import InputError
from ecofit.fit.power_law import axes, wording
from ecofit.fit.power_law.common_slope import CommonExponent
from ecofit.fit.power_law.lines import p_column, two_sided_p
from ecofit.fit.power_law.points import Covariates, Floats, Points, Terms
from ecofit.fit.power_law.prediction import add_line_bands, prediction_points, stacked
from ecofit.results import Fit, FitTable, flat_parameters


class PowerLawData(Record):
    """The fields that every power-law result has.

    Attributes
    ----------
    x_label, y_label, covariates, log_covariates
        The names of the columns.
    against
        The exponents that the estimate is set against.
    log10_x, log10_y, covariate_values
        The points that were used. The last has a row a covariate, logged where that was asked.
    """

    x_label: str
    y_label: str
    covariates: tuple[str, ...]
    log_covariates: tuple[str, ...]
    against: tuple[float, ...]
    log10_x: Floats = field(metadata=BULKY)
    log10_y: Floats = field(metadata=BULKY)
    covariate_values: Floats = field(metadata=BULKY)

    @property
    def _terms(self) -> Terms:
        return Terms(self.x_label, self.y_label, self.covariates, self.log_covariates)

    @property
    def _points(self) -> Points:
        return Points(self.log10_x, self.log10_y, self.covariate_values)

    def _at_mean_covariates(self, slopes: Floats, rows: Any = slice(None)) -> tuple[Floats, float]:
        """log10 y of some rows, moved to the mean of their covariates, and the covariates' term there."""
        effects = slopes @ self.covariate_values[:, rows]
        return self.log10_y[rows] - effects + effects.mean(), float(effects.mean())


def data_fields(points: Points, terms: Terms, against: tuple[float, ...]) -> dict[str, Any]:
    arrays = {"log10_x": points.x, "log10_y": points.y, "covariate_values": points.covariates}
    return {**vars(terms), "against": against, **arrays}


class PowerLawFit(Fit, PowerLawData):
    """A power law fitted as a line through the logarithms.

    Attributes
    ----------
    params
        ``exponent``, ``log10_intercept`` (log10 y at x = 1), ``slope[name]`` for each covariate,
        ``exponent[name]`` for each logged one, and ``sigma``, the SD of log10 y about the line.
    method, errors
        ``"ols"``, ``"sma"`` or ``"ma"``; and ``"classical"``, ``"robust"`` or ``"cluster"``.
    tests
        One row for each exponent in ``against``, and one for no curvature, with the ``estimate``,
        the t ``statistic``, ``df`` and the two-sided ``p_value``.
    loglik, aicc
        Of log10 y, counting sigma as a parameter. NaN for the two axes, which model x as well.
    exponent_se, df, covariance
        The standard error, the degrees of freedom of the intervals, and the covariance of the
        intercept, the exponent and the covariates' coefficients, in that order.
    n_missing, n_non_positive
        The rows left out for a missing value, and for a value that has no logarithm.
    predictions
        What ``predict`` gave for the values of ``--predict``, if any.
    """

    method: str
    errors: str
    tests: pd.DataFrame
    exponent_se: float
    df: float
    r_squared: float
    loglik: float
    aicc: float
    n_missing: int
    n_non_positive: int
    n_clusters: int | None
    covariance: Floats = field(metadata=BULKY)
    predictions: pd.DataFrame | None = None

    _view: ClassVar[str] = "power_law"

    @property
    def aic(self) -> float:
        """Akaike's criterion for log10 y: what R gives for ``lm(log10(y) ~ log10(x))``."""
        return -2 * self.loglik + 2 * len(self.params)

    def p_value(self, exponent: float) -> float:
        """The two-sided p-value of the hypothesis that the true exponent is this one."""
        return float(two_sided_p(self._statistic(check_number("exponent", exponent)), self.df))

    def predict(self, x: Any, *, covariates: Covariates = None) -> pd.DataFrame:
        """y at each x, in the original units.

        Parameters
        ----------
        x
            One value or several, never logged.
        covariates
            Values by name, for either kind of covariate, never logged. Any left out is held at its
            mean in the data (geometric if it enters as a logarithm).

        Returns
        -------
        pandas.DataFrame
            ``median`` is the line itself. ``mean`` is larger by exp((σ·ln 10)²/2), and is the one to
            add up. Each has ``_lower`` and ``_upper`` confidence limits. ``new_lower`` and ``new_upper``
            bound one new observation. ``extrapolated`` marks rows outside the data. An axis is no
            forecast of y from x, so it gives ``line`` and its limits instead of these.
        """
        table, design = prediction_points(x, covariates, self._points, self._terms)
        estimates = self.params["estimate"].to_dict()
        fitted: dict[str, Any] = {"method": self.method, "df": self.df, "n": self.n, "level": self.level}
        return add_line_bands(table, design, estimates, self.covariance, terms=self._terms, **fitted)

    def to_frame(self) -> pd.DataFrame:
        """One row, with the columns of ``fit_power_law_many``; or the predictions, if some were asked for."""
        if self.predictions is not None:
            return self.predictions
        row: dict[str, Any] = {"n": self.n, "status": "ok", **flat_parameters(self.params)}
        row |= {name: getattr(self, name) for name in ("exponent_se", "r_squared", "loglik", "aicc")}
        *of_exponents, (curvature, p_curvature) = self.tests[["estimate", "p_value"]].to_numpy()
        row |= {p_column(value): test[1] for value, test in zip(self.against, of_exponents, strict=True)}
        row |= {"curvature": curvature, "p_curvature": p_curvature}
        row |= {} if self.n_clusters is None else {"n_clusters": self.n_clusters}
        row |= {"n_missing": self.n_missing, "n_non_positive": self.n_non_positive}
        return pd.DataFrame([{**row, "flags": join_flags(self.flags)}])

    def _statistic(self, exponent: float) -> float:
        if self.exponent_se == 0:
            return np.nan
        if self.method == "ols":
            return float((self.params.loc["exponent", "estimate"] - exponent) / self.exponent_se)
        (xx, xy), (_, yy) = np.cov(self.log10_x, self.log10_y)
        spread = axes.Spread(*np.array([[self.n], [xx], [yy], [xy]]))
        return float(axes.axis_statistic(spread, self.method, exponent)[0])

    def _summary(self) -> Summary:
        params, tests = self.params, self.tests
        clusters = "" if self.n_clusters is None else f" in {counted(self.n_clusters, 'cluster')}"
        parts: list[str | pd.DataFrame] = [
            wording.equation(params, self.x_label, self.y_label),
            f"{counted(self.n, 'point')}{clusters}; R² {fixed(self.r_squared, 3)}; sigma in log10 units; "
            f"{level_text(self.level)} {wording.INTERVALS[self.errors]}.",
            params,
            wording.verdict(self.against, *params.loc["exponent", ["lower", "upper"]]),
            tests[["statistic", "df"]].assign(p_value=tests["p_value"].map(wording.p_cell)),
        ]
        if self.method == "ols":
            parts.append(f"Log-likelihood {fixed(self.loglik)} and AICc {fixed(self.aicc)}, of log10 y.")
        parts += wording.prediction_parts(self.predictions)
        return Summary(f"Power law by {wording.METHODS[self.method]}", parts)


class PowerLawFits(FitTable, PowerLawData):
    """A power law for each group.

    Attributes
    ----------
    table
        Besides the parameters of ``PowerLawFit``: ``exponent_se``, ``r_squared``, ``loglik``, ``aicc``,
        a p-value such as ``p_exponent_0.75`` for each exponent in ``against``, ``curvature`` and
        ``p_curvature``, and the rows left out, ``n_missing`` and ``n_non_positive``.
    common
        The exponent that the groups would share (``estimate``, ``lower``, ``upper``) and the test that
        they do (``test``, ``statistic``, ``df``, ``p_value``). ``None`` with fewer than two fitted groups.
    point_groups
        The row of ``table`` that each point belongs to.
    df, covariance
        For each group, as in ``PowerLawFit``.
    predictions
        What ``predict`` gave for the values of ``--predict``, if any.
    """

    method: str
    errors: str
    common: CommonExponent | None
    point_groups: np.ndarray = field(metadata=BULKY)
    df: Floats = field(metadata=BULKY)
    covariance: Floats = field(metadata=BULKY)
    predictions: pd.DataFrame | None = None

    _view: ClassVar[str] = "power_law_many"

    def predict(self, x: Any, *, covariates: Covariates = None) -> pd.DataFrame:
        """What ``PowerLawFit.predict`` gives, for every fitted group in turn."""
        found = []
        for row, points in self._fitted_groups():
            table, design = prediction_points(x, covariates, points, self._terms)
            fitted = {"method": self.method, "df": row["df"], "n": row["n"], "level": self.level}
            bands = add_line_bands(table, design, row, row["covariance"], terms=self._terms, **fitted)
            found.append((row["series"], bands))
        if not found:
            raise InputError("No group could be fitted, so there is nothing to predict. See table['reason'].")
        return stacked(found)

    def to_frame(self) -> pd.DataFrame:
        """The same as ``table``; or the predictions, if some were asked for."""
        return self.table if self.predictions is None else self.predictions

    def _fitted_groups(self) -> Iterator[tuple[dict[Any, Any], Points]]:
        """Each fitted group's row of the table, with its ``df`` and ``covariance``, and its points."""
        table, points = self.table, self._points
        edges = np.searchsorted(self.point_groups, np.arange(len(table) + 1))
        for at, row in enumerate(table.to_dict("records")):
            if row["status"] == "ok":
                row |= {"df": self.df[at], "covariance": self.covariance[at]}
                yield row, points.take(slice(edges[at], edges[at + 1]))

    def _summary(self) -> Summary:
        table = self.table
        shown = table[
            ["series", "n", "exponent", "exponent_lower", "exponent_upper", "log10_intercept"]
        ].copy()
        for value in self.against:
            shown[f"p(k={wording.value_text(value)})"] = table[p_column(value)].map(wording.p_cell)
        shown = shown.rename(columns={"exponent_lower": "lower", "exponent_upper": "upper"})
        compared = [name for name in ("best_by_aicc", "best_by_loo") if name in table]
        failed = table[table["status"] == "failed"]
        parts: list[str | pd.DataFrame] = [
            f"{self.y_label} against {self.x_label} in {counted(len(table), 'group')}; "
            f"{level_text(self.level)} {wording.INTERVALS[self.errors]}.",
            pd.concat([shown, table[[*compared, "flags"]]], axis=1),
        ]
        if self.common is not None:
            parts.append(wording.common_text(self.common, self.level))
        parts += [f"{row.series} failed. {row.reason}" for row in failed.head(5).itertuples()]
        parts += wording.prediction_parts(self.predictions)
        return Summary(f"Power laws by {wording.METHODS[self.method]}", parts)
