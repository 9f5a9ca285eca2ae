"""Phrases that the terminal and the reports share."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import pandas as pd

from ecofit.core.text import MISSING, counted, fixed, interval, level_text, listed, number

if TYPE_CHECKING:
    from ecofit.fit.power_law.common_slope import CommonExponent

METHODS = {"ols": "ordinary least squares", "sma": "standardised major axis", "ma": "major axis"}
MODEL_NAMES = {
    "power-law": "the power law",
    "proportional": "proportionality",
    "logistic": "the logistic parabola",
}
INTERVALS = {
    "classical": "confidence intervals",
    "robust": "confidence intervals, robust to unequal scatter (HC3)",
    "cluster": "cluster-robust confidence intervals",
}
_PREDICTED = {
    "median": "The median is the typical y at that x, with the limits of its own uncertainty.",
    "mean": "The mean is the average y, and the one to add up.",
    "new_lower": "The limits named new are those of one new observation.",
    "line": "The line is the fitted axis at that x, which is neither the median nor the mean of y there.",
}


def prediction_key(predictions: pd.DataFrame) -> str:
    return " ".join(words for column, words in _PREDICTED.items() if column in predictions)


def prediction_parts(predictions: pd.DataFrame | None) -> list[str | pd.DataFrame]:
    return [] if predictions is None else [predictions, prediction_key(predictions)]


def p_cell(p_value: float) -> str:
    if math.isnan(p_value):
        return MISSING
    return "< 0.0001" if p_value < 1e-4 else number(p_value, 2)


def p_text(p_value: float) -> str:
    shown = p_cell(p_value)
    return f"p {shown}" if shown.startswith("<") else f"p = {shown}"


def value_text(value: float) -> str:
    return f"{value:.4g}".replace("-", "−")


def equation(params: pd.DataFrame, x_label: str, y_label: str) -> str:
    estimates = params["estimate"]
    factors = [f"10^{fixed(estimates['log10_intercept'], 3)}", f"{x_label}^{fixed(estimates['exponent'], 3)}"]
    for name, estimate in estimates.items():
        kind, _, covariate = str(name).removesuffix("]").partition("[")
        if covariate and kind == "exponent":
            factors.append(f"{covariate}^{fixed(estimate, 3)}")
        elif covariate:
            factors.append(f"10^({number(estimate)} × {covariate})")
    return f"{y_label} = {' × '.join(factors)}"


def verdict(against: tuple[float, ...], lower: float, upper: float) -> str:
    """Which of the values tested the interval rules out. One of no width, from an exact fit, tests nothing."""
    if not lower < upper:
        return ""
    excluded = [value_text(value) for value in against if not lower <= value <= upper]
    included = [value_text(value) for value in against if lower <= value <= upper]
    clauses = [f"rules out {listed(excluded)}"] * bool(excluded)
    clauses += [f"is compatible with {listed(included)}"] * bool(included)
    return f"The interval {' and '.join(clauses)}." if clauses else ""


def common_text(common: CommonExponent, level: float) -> str:
    shared = interval(common.estimate, common.lower, common.upper, 3)
    outcome = (
        f"{common.test} of a common slope, {counted(common.n_groups, 'group')}, {p_text(common.p_value)}"
    )
    if common.p_value < 1 - level:
        return (
            f"The exponents differ between groups ({outcome}). Their weighted average within groups is "
            f"{shared}; that {level_text(level)} interval leaves out the differences between them."
        )
    return f"The data are compatible with one exponent for all groups ({outcome}). It would be {shared}."
