"""Least squares across plots: a measure of stability against richness and covariates."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.records import Record
from ecofit.core.text import counted
from ecofit.errors import InputError
from ecofit.fit.temporal.measures import MEASURES, Floats

_LINE_POINTS = 50
_COLUMNS = ["estimate", "lower", "upper", "standard_error", "p_value"]


class RichnessRegression(Record):
    """Community stability against richness, across plots.

    Attributes
    ----------
    params
        One row a term, with ``estimate``, ``lower``, ``upper``, ``standard_error`` and ``p_value``. Each
        label of a factor is compared with the first in alphabetical order.
    slopes
        The same columns for the richness term when each measure in turn is the response.
    line
        Fitted stability and its interval along richness, with covariates at their means.
    n, r_squared, f_statistic, p_value
        The number of plots used, and the fit of the model as a whole.
    log_richness, robust
        The options. With ``log_richness``, slopes are for a doubling of richness.
    """

    params: pd.DataFrame
    slopes: pd.DataFrame
    line: pd.DataFrame
    covariates: tuple[str, ...]
    n: int
    r_squared: float
    f_statistic: float
    p_value: float
    log_richness: bool
    robust: bool

    def __repr__(self) -> str:
        return f"Stability against richness in {counted(self.n, 'plot')}\n{self.params.to_string()}"


class LinearModel:
    """``response`` on an intercept and the columns of ``predictors``, of which categoricals are factors."""

    def __init__(self, response: Floats, predictors: pd.DataFrame, *, robust: bool = False) -> None:
        design, self._owners = _design(predictors)
        self.names = list(design)
        if len(design) <= len(self.names):
            raise InputError(
                f"A regression with {len(self.names)} coefficients needs at least {len(self.names) + 1} usable "
                f"plots, and there are {len(design)}."
            )
        values = design.to_numpy(float)
        self.centre = values.mean(axis=0)
        # statsmodels judges rank on the columns as given, so their units are taken out first.
        self._scale = np.sqrt((values**2).mean(axis=0))
        self._scale[self._scale == 0] = 1
        scaled = values / self._scale
        basis, triangle = np.linalg.qr(scaled)
        redundant = np.abs(triangle.diagonal()) < 1e-9 * np.sqrt(len(design))
        if redundant.any():
            raise InputError(
                f"{self.names[redundant.argmax()]!r} is the same in every plot, or follows from the predictors "
                "before it, so its effect cannot be told apart."
            )
        if robust and (basis**2).sum(axis=1).max() > 1 - 1e-9:
            raise InputError(
                "One plot alone sets a coefficient, so robust standard errors do not exist. Merge or remove "
                "labels that only one plot has."
            )
        from statsmodels.regression.linear_model import OLS

        self.fit: Any = OLS(response, scaled).fit(cov_type="HC3" if robust else "nonrobust", use_t=True)

    def params(self, level: float) -> pd.DataFrame:
        return self.combine(np.eye(len(self.names)), level).set_axis(pd.Index(self.names, name="term"))

    def combine(self, weights: Floats, level: float) -> pd.DataFrame:
        """Each row's weighted sum of the coefficients, with its interval and test."""
        test = self.fit.t_test(weights / self._scale)
        cells = [test.effect, *test.conf_int(1 - level).T, test.sd, test.pvalue]
        return pd.DataFrame(dict(zip(_COLUMNS, map(np.ravel, cells), strict=True)))

    def p_value(self, predictor: str) -> float:
        """For dropping a predictor: all its labels at once, if it is a factor."""
        rows = np.eye(len(self.names))[[owner == predictor for owner in self._owners]]
        return float(self.fit.f_test(rows).pvalue)


def regress_on_richness(
    measures: pd.DataFrame, predictors: pd.DataFrame, *, log_richness: bool, robust: bool, level: float
) -> RichnessRegression:
    """``predictors`` starts with the column ``richness``, and has no missing values."""
    stability = measures["stability"]
    if len(stability) > 2 and stability.std() <= 1e-12 * stability.mean():
        raise InputError("Every plot has the same stability. Check that the plots are not copies of one.")
    richness = np.linspace(predictors["richness"].min(), predictors["richness"].max(), _LINE_POINTS)
    if log_richness:
        predictors = predictors.assign(richness=np.log2(predictors["richness"]))
    with np.errstate(divide="ignore", invalid="ignore"):
        model = LinearModel(measures["stability"].to_numpy(), predictors, robust=robust)
        along = np.tile(model.centre, (_LINE_POINTS, 1))
        along[:, 1] = np.log2(richness) if log_richness else richness
        slopes = {
            name: LinearModel(measures[name].to_numpy(), predictors, robust=robust).params(level).iloc[1]
            for name in MEASURES
            if np.isfinite(measures[name]).all()
        }
        return RichnessRegression(
            params=model.params(level),
            slopes=pd.DataFrame(slopes).T.rename_axis("measure"),
            line=model.combine(along, level)[_COLUMNS[:3]].assign(richness=richness),
            covariates=tuple(predictors.columns[1:]),
            n=len(predictors),
            r_squared=float(model.fit.rsquared),
            f_statistic=float(model.fit.fvalue),
            p_value=float(model.fit.f_pvalue),
            log_richness=log_richness,
            robust=robust,
        )


def _design(predictors: pd.DataFrame) -> tuple[pd.DataFrame, list[str | None]]:
    """The model's columns, and the predictor that each comes from."""
    parts = [pd.DataFrame({"intercept": 1.0}, predictors.index)]
    owners: list[str | None] = [None]
    for name, column in predictors.items():
        part = column.to_frame()
        if isinstance(column.dtype, pd.CategoricalDtype):
            labels = column.cat.remove_unused_categories()
            # A factor with one label keeps its column, to be refused by name.
            several = len(labels.cat.categories) > 1
            part = pd.get_dummies(labels, prefix=name, prefix_sep=": ", drop_first=several, dtype=float)
        parts.append(part)
        owners += [str(name)] * part.shape[1]
    return pd.concat(parts, axis=1), owners
