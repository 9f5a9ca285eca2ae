"""Tables and paragraphs that the reports of power laws share."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.text import interval, level_text, number, printable
from ecofit.fit.power_law import wording
from ecofit.fit.power_law.points import Floats
from ecofit.fit.power_law.results import PowerLawData
from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.style import BLUE

WARTON_2006 = (
    "Warton, Wright, Falster & Westoby (2006). Bivariate line-fitting methods for allometry. "
    "Biological Reviews 81, 259–291."
)
VEHTARI_2017 = (
    "Vehtari, Gelman & Gabry (2017). Practical Bayesian model evaluation using leave-one-out "
    "cross-validation and WAIC. Statistics and Computing 27, 1413–1432."
)
COMPARISON_METHOD = (
    "The power law y = c·x^k, proportionality y = c·x and the logistic parabola y = c·x·(1 − x/K) are all "
    "fitted as models of log10 y with normal scatter, so their scores can be compared. K must then exceed "
    "every x. Leave-one-out accuracy (elpd) is Bayesian and exact, with priors flat in the coefficients and "
    "in ln σ, and uniform in max(x)/K."
)

_WORDS = {
    "exponent": "Exponent k, the slope on log-log axes",
    "log10_intercept": "Intercept, log10 y at x = 1",
    "sigma": "σ, the scatter of log10 y about the line",
    "nu": "Degrees of freedom of the scatter (fewer mean heavier tails)",
    "exponent_sd": "SD of k among groups",
    "exponent_new_group": "k of a further group",
    "exponent_between": "Slope through the groups' centres",
    "between_sd": "Scatter of the centres about that slope",
    "group_exponent": "Each group's k",
    "group_log10_intercept": "Each group's intercept",
    "group_sigma": "Each group's σ",
}
_OF_COVARIATE = {"slope": "Change in log10 y for one unit of", "exponent": "Power of"}
_PREDICTED = {"median": "Median y", "mean": "Mean y", "line": "y on the line"}
_MOST_PANEL_POINTS = 400


def scaling_report(
    result: PowerLawData, question: str = "By what power does {y} change with {x}?"
) -> Document:
    x, y = printable(result.x_label), printable(result.y_label)
    return Document(f"Scaling of {y} with {x}", question.format(x=x, y=y))


def parameter_words(name: str) -> str:
    kind, bracket, covariate = name.partition("[")
    if bracket and kind in _OF_COVARIATE:
        return f"{_OF_COVARIATE[kind]} {covariate.removesuffix(']')}"
    return _WORDS.get(name, name)


def exponent_in_words(result: PowerLawData, limits: Iterable[float]) -> str:
    """What an exponent and its limits mean, for a step in x that suits the range of the data."""
    step, words = (10.0, "ten times") if np.ptp(result.log10_x) >= 1 else (2.0, "twice")
    with np.errstate(over="ignore"):
        factors = step ** np.array(list(limits))
    held = " with the covariates held" * bool(result._terms.covariate_parameters)
    return (
        f"On average{held}, {words} the {printable(result.x_label)} goes with {interval(*factors)} times the "
        f"{printable(result.y_label)}."
    )


def intervals_of(table: pd.DataFrame, name: str, decimals: int | None = 3) -> list[str]:
    """Each row's estimate of ``name`` and its limits, in one cell."""
    limits = table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()
    return [interval(estimate, lower, upper, decimals) for estimate, lower, upper in limits]


def add_parameters(
    report: Document, params: pd.DataFrame, caption: str, words: Callable[[str], str] = parameter_words
) -> None:
    shown = params.rename(index=words, columns=str.capitalize).rename_axis("Parameter")
    report.table("parameters", caption, params, shown=shown, digits=4)


def add_predictions(report: Document, predictions: pd.DataFrame | None, level: float) -> None:
    if predictions is None:
        return
    report.heading("Predictions")
    found = predictions.columns.intersection(list(_PREDICTED))
    results = [name + end for name in [*found, "new"] for end in ("", "_lower", "_upper")]
    shown = predictions.drop(columns=[*results, "extrapolated"], errors="ignore")
    shown = shown.rename(
        columns=lambda name: re.sub(r"^\w+\[(.*)\]$", r"Covariate \1", name, flags=re.DOTALL)
    )
    if "series" in shown:
        shown = shown.assign(series=shown["series"].map(printable)).rename(columns={"series": "Group"})
    for name in found:
        shown[_PREDICTED[name]] = intervals_of(predictions, name, None)
    caption = f"Predictions, with {level_text(level)} limits. "
    if "new_lower" in predictions:
        limits = predictions[["new_lower", "new_upper"]].to_numpy()
        shown["One new point"] = [f"{number(lower)} to {number(upper)}" for lower, upper in limits]
    caption += (
        "An axis is no forecast of y from x."
        if "line" in found
        else "The median is a typical y; the mean is the one to add up."
    )
    shown["Outside the data"] = predictions["extrapolated"]
    report.table("predictions", caption, predictions, shown=shown)


def add_methods(report: Document, method: str, errors: str, level: float, compared: bool = False) -> None:
    report.heading("Methods")
    caveat = (
        "Least squares takes x as exact. Error in x pulls the exponent towards 0; sample_power_law "
        "(--bayes --x-error) corrects for an error of known size."
        if method == "ols"
        else "An axis treats x and y alike. It does not correct for measurement error unless the scatter in "
        "the two is in the ratio that the method assumes, and it is no forecast of y from x."
    )
    report.paragraph(
        f"A line was fitted to log10 y against log10 x by {wording.METHODS[method]}, with "
        f"{level_text(level)} {wording.INTERVALS[errors]}. Tests are two-sided. Curvature is the least-squares "
        f"coefficient of (log10 x)²{', tested by a jackknife over clusters' * (errors == 'cluster')}. {caveat}"
    )
    if compared:
        report.paragraph(COMPARISON_METHOD)
    report.references([HATTON_2024, WARTON_2006, *[VEHTARI_2017] * compared])


def line_panel(
    result: PowerLawData, row: dict[str, Any], log10_x: Floats, log10_y: Floats, notes: Iterable[str]
) -> dict[str, Any]:
    """One group's points, at the mean of its covariates, and its line, for ``Document.panels``."""
    every = len(log10_x) // _MOST_PANEL_POINTS + 1
    ends = np.array([log10_x.min(), log10_x.max()])
    line = row["log10_intercept"] + row["exponent"] * ends
    chart = {
        "xlabel": printable(result.x_label),
        "ylabel": printable(result.y_label),
        "logx": True,
        "logy": True,
        "x": _unlogged(log10_x[::every]),
        "y": _unlogged(log10_y[::every]),
        "curves": [{"label": "", "color": BLUE, "dash": "none", "x": _unlogged(ends), "y": _unlogged(line)}],
    }
    estimate = interval(row["exponent"], row["exponent_lower"], row["exponent_upper"], 3)
    lines = [f"Exponent {estimate}; n = {row['n']:,}.", *notes]
    return {"title": printable(row["series"]), "lines": lines, "charts": [chart]}


def _unlogged(logs: Floats) -> list[float]:
    return [float(f"{value:.5g}") for value in 10 ** np.clip(logs, -300, 300)]
