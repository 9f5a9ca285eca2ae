"""Checks on a growth fit's residuals."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ecofit.core.text import fixed, listed
from ecofit.fit.growth.likelihoods.transitions import ModelTransitions
from ecofit.load.census.records import Census, Floats

_SIGNIFICANCE = 0.05
_INFLUENTIAL = 1.0


def residual_table(
    census: Census, transitions: ModelTransitions, fitted: Floats, slopes: Floats, scale: Floats
) -> pd.DataFrame:
    """Leverage is that of the model made linear at its best fit, by the curve's ``slopes`` in each parameter.

    ``scale`` is in proportion to each transition's SD.
    """
    growth, start, freedom = transitions.growth, transitions.start, fitted.size - len(slopes)
    residual, slopes = (growth - fitted) * (np.median(scale) / scale), slopes / scale
    leverage = np.minimum((np.linalg.qr(np.nan_to_num(slopes).T)[0] ** 2).sum(axis=1), 1 - 1e-12)
    squares = max(residual @ residual, 1e-15 * growth.size * growth.var())
    standardised = residual / np.sqrt(squares / freedom * (1 - leverage))
    cooks = standardised**2 * leverage / (max(len(slopes), 1) * (1 - leverage))
    return pd.DataFrame(
        {
            "time": census.time[start],
            "abundance": census.abundance[start],
            "growth": growth,
            "fitted": fitted,
            "residual": residual,
            "leverage": leverage,
            "cooks_distance": cooks,
            # A point that the curve is bent to pass through has no residual left to give it away.
            "influential": (cooks > _INFLUENTIAL) | (leverage > 0.99),
            "outlier": _outliers(standardised, freedom),
        }
    )


def _outliers(standardised: np.ndarray, freedom: int) -> np.ndarray:
    """Bonferroni's test. A mistyped count can inflate σ so much that its Cook's distance looks mild."""
    from scipy import stats

    if freedom < 2:
        return np.zeros(standardised.size, bool)
    # A squared standardised residual, over the degrees of freedom, has a beta distribution.
    return (
        stats.beta.sf(standardised**2 / freedom, 0.5, (freedom - 1) / 2) < _SIGNIFICANCE / standardised.size
    )


def residual_checks(census: Census, transitions: ModelTransitions, residuals: pd.DataFrame) -> pd.DataFrame:
    from scipy import stats

    values = residuals["residual"].to_numpy()
    successive = np.diff(transitions.start) == 1
    pairs, squares = int(successive.sum()), values @ values
    correlation = p_correlation = normality = p_normality = np.nan
    if pairs >= 4 and squares > 1e-24:
        correlation = (values[1:] * values[:-1])[successive].sum() / squares
        ljung_box = values.size * (values.size + 2) * correlation**2 / pairs
        p_correlation = stats.chi2.sf(ljung_box, 1)
    if 5 <= values.size <= 5000 and squares > 1e-24:
        normality, p_normality = stats.shapiro(values)
    times, outliers = (
        [census._when(time) for time in residuals.loc[residuals[column], "time"]]
        for column in ("influential", "outlier")
    )
    rows = {
        "autocorrelation": (
            correlation,
            p_correlation,
            _verdict(
                p_correlation,
                "No sign that one step's residual predicts the next.",
                f"Successive residuals are correlated ({fixed(correlation)}), as with counting error, cycles or "
                "a drifting K. The intervals assume they are not, and may mislead.",
            ),
        ),
        "normality": (
            normality,
            p_normality,
            _verdict(
                p_normality,
                "The residuals are consistent with a normal distribution.",
                "The residuals are not normal, so intervals and risks are approximate.",
            ),
        ),
        "influence": (
            residuals["cooks_distance"].max(),
            np.nan,
            f"The fit leans heavily on the step from {listed(times)}. Check the counts there."
            if times
            else "No single step dominates the curve.",
        ),
        "outliers": (
            len(outliers),
            np.nan,
            f"The step from {listed(outliers)} lies far from the curve. Check the counts at both its ends."
            if outliers
            else "No step lies further from the curve than chance would explain.",
        ),
    }
    return pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="check"), ["statistic", "p_value", "verdict"]
    )


def _verdict(p_value: float, passed: str, failed: str) -> str:
    if np.isnan(p_value):
        return "The residuals are too few, too many or too small for this test."
    return failed if p_value < _SIGNIFICANCE else passed
