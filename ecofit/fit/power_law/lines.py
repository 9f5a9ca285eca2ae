"""One line for each group, with its intervals, tests and flags, as the columns of a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ecofit.core.flags import join_flags
from ecofit.core.text import number
from ecofit.fit.criteria import aicc
from ecofit.fit.power_law import axes, cautions
from ecofit.fit.power_law.points import Floats, Points, Terms
from ecofit.fit.power_law.regression import Basis, Groups, Regression, regress_groups, regress_one

# Rounding leaves about this much in a logarithm, or in a correlation.
_ROUNDING = 1e-12
# Flags that come from a test use this threshold, whatever the level of the intervals.
_FLAG_P = 0.05
# For each of the two tests of scatter, so that sound lines are flagged less than one time in ten in all.
_SCATTER_P = 0.015

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Options:
    """``errors`` is ``"classical"``, ``"robust"`` or ``"cluster"``."""

    method: str
    errors: str
    level: float
    against: tuple[float, ...]


def p_column(exponent: float) -> str:
    return f"p_exponent_{exponent:g}"


def two_sided_p(statistic: Any, df: Any) -> Any:
    return 2 * special.stdtr(df, -np.abs(statistic))


def fit_lines(
    points: Points, groups: Groups, left_out: NDArray[np.intp], terms: Terms, options: Options, *, alone: bool
) -> Columns:
    """Columns with one entry a group. Those that start with an underscore are not for display.

    ``left_out`` is (2, groups): the counts of missing and of non-positive rows. With ``alone`` there
    is one group, and statsmodels does the regressions.
    """
    # A group that cannot be fitted divides by zero on the way, and is blanked at the end.
    with np.errstate(all="ignore"):
        fitter = _Fitter(points, groups, options, alone)
        reasons = fitter.reasons(left_out, terms)
        if alone and reasons[0]:
            return {"reason": reasons}
        numbers, doubts = fitter.numbers(terms)
    failed = reasons != ""
    for values in numbers.values():
        values[failed] = np.nan
    doubts = {code: raised & ~failed for code, raised in doubts.items()}
    return {
        "n": fitter.n,
        "status": np.where(failed, "failed", "ok"),
        **numbers,
        **({"n_clusters": fitter.n_clusters} if options.errors == "cluster" else {}),
        "n_missing": left_out[0],
        "n_non_positive": left_out[1],
        "flags": _joined({"rows_left_out": left_out.sum(axis=0) > 0, **doubts}),
        "reason": reasons,
    }


class _Fitter:
    def __init__(self, points: Points, groups: Groups, options: Options, alone: bool) -> None:
        self.points, self.groups, self.options, self.alone = points, groups, options, alone
        self.n = groups.sizes()
        self.design = points.design()
        self.basis = Basis.of(self.design, groups)
        self.residual_df = (self.n - len(self.design)).astype(float)
        self.n_clusters = self.n if points.clusters is None else groups.within(points.clusters)[1].sizes()
        self.df = self.residual_df.copy() if points.clusters is None else self.n_clusters - 1.0
        self.dx, self.dy = groups.centred(points.x), groups.centred(points.y)
        products = (self.dx**2, self.dy**2, self.dx * self.dy)
        self.spread = axes.Spread(self.n.astype(float), *map(groups.sum, products))
        self.rounding = _ROUNDING**2 * (self.n + groups.sum(points.y**2))

    def reasons(self, left_out: NDArray[np.intp], terms: Terms) -> NDArray[Any]:
        """Why each group fails, or nothing. A more basic reason overwrites a less basic one."""
        reasons = np.full(self.groups.count, "", dtype=object)
        spread, words = self.spread, cautions.REASONS
        uncorrelated = np.abs(spread.xy) <= _ROUNDING * np.sqrt(spread.xx * spread.yy)
        if self.options.method == "sma":
            for group in np.flatnonzero(uncorrelated):
                reasons[group] = words["no_sign"].format(size=number(np.sqrt(spread.yy / spread.xx)[group]))
            reasons[spread.yy <= self.rounding] = words["constant_y"]
        if self.options.method == "ma":
            reasons[uncorrelated & (spread.yy >= spread.xx * (1 - _ROUNDING))] = words["no_axis"]
        if self.options.errors == "robust":
            reasons[self.basis.hangs_on_one_point(self.groups)] = words["one_point_decides"]
        reasons[self.n_clusters < 2] = words["one_cluster"]
        for position, name in enumerate([*terms.covariates, *terms.log_covariates], start=2):
            reasons[self.basis.redundant[:, position]] = words["redundant"].format(name=name)
        reasons[self.basis.redundant[:, 1]] = words["constant_x"]
        for group in np.flatnonzero(self.residual_df < 1):
            reasons[group] = cautions.too_few(self.n[group], len(self.design) + 1, *left_out[:, group])
        return reasons

    def numbers(self, terms: Terms) -> tuple[Columns, dict[str, NDArray[np.bool_]]]:
        method, level, by_axis = self.options.method, self.options.level, self.options.method != "ols"
        least_squares = self._regress(self.design, self.basis)
        least_rss = self.groups.sum(least_squares.residuals**2)
        exact = least_rss <= self.rounding
        line = self._axis() if by_axis else least_squares
        rss = np.where(exact, 0, self.groups.sum(line.residuals**2))
        covariance = np.where(exact[:, None, None], 0, line.covariance)
        errors = np.sqrt(np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 0))
        margins = special.stdtrit(self.df, (1 + level) / 2)[:, None] * errors
        limits = np.stack([line.coefficients, line.coefficients - margins, line.coefficients + margins])
        if by_axis:
            limits[1:, :, 1] = np.where(exact, limits[0, :, 1], axes.axis_limits(self.spread, method, level))
        names = ["log10_intercept", "exponent", *terms.covariate_parameters]
        parameters = {names[term]: limits[:, :, term] for term in (1, 0, *range(2, len(names)))}
        parameters["sigma"] = self._sigma(rss)
        columns = {
            f"{name}{suffix}": values[row].copy()
            for name, values in parameters.items()
            for row, suffix in enumerate(("", "_lower", "_upper"))
        }
        columns["exponent_se"] = errors[:, 1].copy()
        columns["r_squared"] = np.where(
            self.spread.yy > self.rounding, 1 - least_rss / self.spread.yy, np.nan
        )
        columns |= self._likelihood(np.full_like(rss, np.nan) if by_axis else rss)
        for value in self.options.against:
            statistic = (
                axes.axis_statistic(self.spread, method, value)
                if by_axis
                else (columns["exponent"] - value) / errors[:, 1]
            )
            columns[f"_t_{value:g}"] = statistic = np.where(exact, np.nan, statistic)
            columns[p_column(value)] = two_sided_p(statistic, self.df)
        columns |= self._curvature(exact)
        columns |= {
            "_df": self.df,
            "_rss": rss,
            "_residual_df": self.residual_df,
            "_information": 1 / (np.linalg.inv(self.basis.r)[:, 1] ** 2).sum(axis=1),
            "_covariance": covariance,
            "_spread": np.column_stack([self.spread.n, self.spread.xx, self.spread.yy, self.spread.xy]),
        }
        return columns, self._doubts(columns, least_squares.residuals, exact)

    def _regress(self, design: Floats, basis: Basis) -> Regression:
        if self.alone and not basis.redundant.any():
            return regress_one(design, self.points.y, self.options.errors, self.points.clusters)
        return regress_groups(basis, self.points.y, self.groups, self.options.errors, self.points.clusters)

    def _axis(self) -> Regression:
        groups, method = self.groups, self.options.method
        slope = axes.axis_slope(self.spread, method)
        variance = axes.axis_slope_variance(self.spread, method)
        centre = groups.mean(self.points.x)
        residuals = self.dy - slope[groups.codes] * self.dx
        of_height = groups.sum(residuals**2) / self.residual_df / self.n
        covariance = [[of_height + centre**2 * variance, -centre * variance], [-centre * variance, variance]]
        coefficients = np.column_stack([groups.mean(self.points.y) - slope * centre, slope])
        return Regression(coefficients, np.array(covariance).transpose(2, 0, 1), residuals)

    def _sigma(self, rss: Floats) -> Floats:
        # The quantile is slow, and most groups share their size with others.
        distinct, which = np.unique(self.residual_df, return_inverse=True)
        tail = (1 - self.options.level) / 2
        divisors = np.array([distinct, special.chdtri(distinct, tail), special.chdtri(distinct, 1 - tail)])
        return np.sqrt(rss / divisors[:, which])

    def _likelihood(self, rss: Floats) -> Columns:
        loglik = normal_loglik(rss, self.n)
        return {"loglik": loglik, "aicc": aicc(loglik, len(self.design) + 1, self.n)}

    def _curvature(self, exact: NDArray[np.bool_]) -> Columns:
        """The least-squares coefficient of (log10 x)², with the same kind of standard error.

        The few clusters at either end of x fix it, and so hide their own scatter from a sandwich. A jackknife sees it.
        """
        square = self.dx**2
        basis = self.basis.extended(square, self.groups)
        untestable = exact | basis.redundant[:, -1] | (self.residual_df < 2)
        if self.options.errors == "robust":
            untestable |= basis.hangs_on_one_point(self.groups)
        if untestable.all():
            names = ("curvature", "p_curvature", "_curvature_t", "_curvature_df")
            return {name: np.full(self.groups.count, np.nan) for name in names}
        if self.options.errors == "cluster":
            curve = regress_groups(basis, self.points.y, self.groups, "jackknife", self.points.clusters)
        else:
            curve = self._regress(np.vstack([self.design, square]), basis)
        estimate = np.where(untestable, np.nan, curve.coefficients[:, -1])
        statistic = estimate / np.sqrt(np.maximum(curve.covariance[:, -1, -1], 0))
        df = self.df - (self.points.clusters is None)
        return {
            "curvature": estimate,
            "p_curvature": two_sided_p(statistic, df),
            "_curvature_t": statistic,
            "_curvature_df": df,
        }

    def _doubts(
        self, columns: Columns, residuals: Floats, exact: NDArray[np.bool_]
    ) -> dict[str, NDArray[np.bool_]]:
        groups, spread, by_axis = self.groups, self.spread, self.options.method != "ols"
        highest, lowest = np.full(groups.count, -np.inf), np.full(groups.count, np.inf)
        np.maximum.at(highest, groups.codes, self.points.x)
        np.minimum.at(lowest, groups.codes, self.points.x)
        # Koenker's form of the Breusch-Pagan test: n·R² of the squared residuals on log x, and on its square. Scatter
        # that grows towards both ends does the most harm to an interval, and only the second shows it.
        squares, outward = groups.centred(residuals**2), groups.centred(self.dx**2)
        explained = np.fmax(
            groups.sum(squares * self.dx) ** 2 / spread.xx,
            groups.sum(squares * outward) ** 2 / groups.sum(outward**2),
        )
        koenker = self.n * explained / groups.sum(squares**2)
        uneven = (koenker > special.chdtri(1, _SCATTER_P)) & (self.n >= cautions.FEW_POINTS) & ~exact
        doubts = {
            "exact_fit": exact,
            "few_points": self.n < cautions.FEW_POINTS,
            "narrow_range": highest - lowest < np.log10(cautions.NARROW_FACTOR),
            "curved": columns["p_curvature"] < _FLAG_P,
            "unequal_scatter": uneven & (self.options.errors == "classical"),
            "few_clusters": (self.n_clusters < cautions.FEW_CLUSTERS) & (self.options.errors == "cluster"),
            "aicc_undefined": np.isnan(columns["aicc"]) & (not by_axis),
        }
        if by_axis:
            correlation_t = spread.xy * np.sqrt(self.df / spread.determinant)
            doubts["sign_uncertain"] = two_sided_p(correlation_t, self.df) > 1 - self.options.level
            doubts["unbounded"] = np.isinf(columns["exponent_upper"])
        return doubts


def normal_loglik(rss: Any, n: Any) -> Any:
    return -n / 2 * (np.log(2 * np.pi * rss / n) + 1)


def _joined(doubts: dict[str, NDArray[np.bool_]]) -> NDArray[Any]:
    """Each group's flags as one cell. Few combinations occur, so each is joined once."""
    patterns = sum(raised.astype(np.intp) << bit for bit, raised in enumerate(doubts.values()))
    distinct, which = np.unique(patterns, return_inverse=True)
    cells = [
        join_flags(code for bit, code in enumerate(doubts) if pattern >> bit & 1) for pattern in distinct
    ]
    return np.array(cells, dtype=object)[which]
