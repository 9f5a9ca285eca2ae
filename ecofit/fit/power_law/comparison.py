"""The power law against proportional production and the logistic parabola."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ecofit.core.summary import Summary
from ecofit.core.text import listed
from ecofit.fit.power_law.api import AGAINST, check_options, fit_reading
from ecofit.fit.power_law.points import Covariates, Floats, read_points
from ecofit.fit.power_law.results import PowerLawFit
from ecofit.fit.power_law.rivals import contenders, run_contest
from ecofit.fit.power_law.wording import MODEL_NAMES
from ecofit.results import Result


class PowerLawComparison(Result):
    """Three models of how y follows x, scored on the same response, log10 y.

    Attributes
    ----------
    table
        One row a model, with ``aicc``, ``delta_aicc`` and the Akaike ``weight``; ``elpd_loo``, the
        leave-one-out log predictive density, where larger is better; and ``elpd_difference`` from the
        best model, with its standard error.
    params
        Each model's best-fitting y = 10^log10_intercept · x^exponent · (1 − x/K), at the mean of any
        covariates, and its ``sigma``.
    fit
        The power law in full.
    """

    table: pd.DataFrame
    params: pd.DataFrame
    fit: PowerLawFit
    n: int

    _view: ClassVar[str] = "power_law_comparison"

    def to_frame(self) -> pd.DataFrame:
        """``table`` and ``params`` side by side."""
        return self.table.join(self.params).reset_index()

    def _curve(self, model: str, x: Floats) -> Floats:
        row = self.params.loc[model]
        return np.asarray(10 ** row["log10_intercept"] * x ** row["exponent"] * (1 - x / row["K"]))

    def _verdict(self) -> str:
        table = self.table
        best, *close = (MODEL_NAMES[model] for model in contenders(table))
        by_aicc = MODEL_NAMES[table["aicc"].idxmin()]
        rivals = (
            f"but not clearly better than {listed(close, 'or')}" if close else "clearly ahead of both others"
        )
        agreement = "It also has" if by_aicc == best else f"However, {by_aicc} has"
        return f"Points left out are predicted best by {best}, {rivals}. {agreement} the lowest AICc."

    def _summary(self) -> Summary:
        scores = self.table.drop(columns=["parameters", "loglik"])
        parts = [self._verdict(), scores, self.params, "The power law in full:", *self.fit._summary().parts]
        return Summary("Power law, proportional or logistic, as models of log10 y", parts)


def compare_power_law(
    x: Any,
    y: Any,
    *,
    covariates: Covariates = None,
    log_covariates: Covariates = None,
    robust: bool = False,
    clusters: Any = None,
    against: float | Sequence[float] = AGAINST,
    logged: str | None = None,
    level: float = 0.95,
) -> PowerLawComparison:
    """Compare y = c·x^k with y = c·x and y = c·x·(1 − x/K), by AICc and leave-one-out accuracy.

    All three have normal scatter in log10 y, so their scores can be set side by side; the parabola's K
    must then exceed every x. Leave-one-out accuracy is Bayesian and exact, so nothing is sampled.
    The options are those of ``fit_power_law``.
    """
    reading = read_points(
        x, y, covariates=covariates, log_covariates=log_covariates, clusters=clusters, logged=logged
    )
    fit = fit_reading(reading, check_options(reading, "ols", robust, against, level))
    contest = run_contest(reading.rows.take(reading.usable))
    flags = contest.flags + fit.flags
    return PowerLawComparison(table=contest.table, params=contest.curves, fit=fit, n=fit.n, flags=flags)
