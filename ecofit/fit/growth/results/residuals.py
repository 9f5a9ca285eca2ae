"""Checks on a growth fit's residuals, and the flags that they raise."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ecofit.core.text import fixed, listed
from ecofit.fit.growth.likelihoods.transitions import ModelTransitions
from ecofit.load.census.records import Census, Floats

_SIGNIFICANCE = 0.05
# For the flags of normality and outliers. At 5% each, the tests would flag over a tenth of sound series.
_STRICT = 0.01
_INFLUENTIAL = 1.0
_FEWEST_PAIRS = 4
# Royston's polynomials: for the two outermost weights; and for the mean and log SD of a transformed W, below 12
# values and from 12.
_END_WEIGHTS = (
    (-2.706056, 4.434685, -2.07119, -0.147981, 0.221157, 0),
    (-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0),
)
_MOMENTS = (
    ((-0.0006714, 0.025054, -0.39978, 0.544), (-0.0020322, 0.062767, -0.77857, 1.3822)),
    ((0.0038915, -0.083751, -0.31082, -1.5861), (0.0030302, -0.082676, -0.4803)),
)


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


def doubts_of_table(census: Census, transitions: ModelTransitions, residuals: pd.DataFrame) -> dict[str, Any]:
    """The checks that a ``residual_table`` fails, by flag."""
    time, values, leverage = (residuals[name].to_numpy() for name in ("time", "residual", "leverage"))
    return doubts_of_residuals(census, time, values, np.diff(transitions.start) == 1, leverage)


def doubts_of_residuals(
    census: Census, time: Floats, values: Floats, successive: Any, leverage: Any = 0.0
) -> dict[str, Any]:
    """``values`` are on one scale, and are for the steps from each ``time``. Neighbours may be ``successive``."""
    if not (np.isfinite(values).all() and values @ values > 1e-24):
        return {}
    freedom = max(values.size - round(np.sum(leverage)), 1)
    standardised = values / np.sqrt(values @ values / freedom * (1 - leverage))
    far = _outliers(standardised, freedom, _STRICT)
    return {
        "autocorrelated": is_autocorrelated(_lag_one(values, successive), values.size, successive.sum()),
        "not_normal": shapiro_wilk(values)[1] < _STRICT,
        "outlier": [f"the step from {census._when(when)}" for when in time[far]],
    }


def is_autocorrelated(correlation: Any, n: Any, pairs: Any) -> Any:
    return _ljung_box(correlation, n, pairs) > special.chdtri(1, _SIGNIFICANCE)


def shapiro_wilk(values: Floats) -> tuple[float, float]:
    """W and its P by Royston's (1992) approximations, as in SciPy, whose statistics take half a second to import."""
    n = values.size
    if not 5 <= n <= 5000:
        return math.nan, math.nan
    scores, fitted = special.ndtri((np.arange(n, 0, -1) - 0.375) / (n + 0.25))[: n // 2], 1 + (n > 5)
    weights = scores / math.sqrt(2 * scores @ scores)
    weights[:fitted] += [np.polyval(terms, n**-0.5) for terms in _END_WEIGHTS[:fitted]]
    rest = weights[fitted:]
    rest *= math.sqrt((0.5 - weights[:fitted] @ weights[:fitted]) / (rest @ rest))
    ordered = np.sort(values)
    w = (weights @ (ordered[::-1] - ordered)[: n // 2]) ** 2 / max(n * values.var(), 1e-300)
    shortfall = math.log(max(1 - w, 1e-300))
    if n < 12:
        shortfall = -math.log(max(0.459 * n - 2.273 - shortfall, 1e-300))
    mean, log_sd = (np.polyval(terms, n if n < 12 else math.log(n)) for terms in _MOMENTS[int(n >= 12)])
    return float(w), float(special.ndtr((mean - shortfall) / math.exp(log_sd)))


def _lag_one(values: Floats, successive: Any) -> float:
    return float((values[1:] * values[:-1])[successive].sum() / (values @ values))


def _ljung_box(correlation: Any, n: Any, pairs: Any) -> Any:
    """Fitting a level and a slope lowers the correlation by up to 2/n, so that much of a negative one is forgiven."""
    excess = np.where(correlation < 0, np.minimum(correlation + 2 / np.maximum(n, 1), 0), correlation)
    return n * (n + 2) * excess**2 / np.where(pairs >= _FEWEST_PAIRS, pairs, np.nan)


def _outliers(standardised: np.ndarray, freedom: int, threshold: float = _SIGNIFICANCE) -> np.ndarray:
    """Bonferroni's test. A mistyped count can inflate σ so much that its Cook's distance looks mild."""
    if freedom < 2:
        return np.zeros(standardised.size, bool)
    # A squared standardised residual, over the degrees of freedom, has a beta distribution.
    share = np.minimum(standardised**2 / freedom, 1)
    return np.asarray(special.betaincc(0.5, (freedom - 1) / 2, share) < threshold / standardised.size)


def residual_checks(census: Census, transitions: ModelTransitions, residuals: pd.DataFrame) -> pd.DataFrame:
    values, successive = residuals["residual"].to_numpy(), np.diff(transitions.start) == 1
    correlation = p_correlation = normality = p_normality = np.nan
    if values @ values > 1e-24:
        correlation = _lag_one(values, successive) if successive.sum() >= _FEWEST_PAIRS else np.nan
        p_correlation = special.chdtrc(1, _ljung_box(correlation, values.size, successive.sum()))
        normality, p_normality = shapiro_wilk(values)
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
