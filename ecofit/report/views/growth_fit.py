"""One series' maximum-likelihood growth fit."""

from __future__ import annotations

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from ecofit.core.text import interval, level_text, listed, number
from ecofit.fit.growth.comparison import GrowthComparison
from ecofit.fit.growth.models import DEFAULT_K, model_title
from ecofit.fit.growth.single import GrowthFit
from ecofit.report.document import Document
from ecofit.report.growth_figures import draw_counts, draw_profile, model_label, time_label
from ecofit.report.growth_sections import (
    GROWTH_REFERENCES,
    PARAMETER_MEANINGS,
    add_comparison,
    draw_rivals,
    methods_paragraph,
)
from ecofit.report.style import GREY, INK, VERMILION

_NAMED_THETAS = {
    "logistic growth (θ = 1)": 1.0,
    "Gompertz growth (θ = 0)": 0.0,
    "sublinear growth with k = 3/4 (θ = −1/4)": -0.25,
}


def plot(fit: GrowthFit, ax: Axes) -> None:
    draw_rivals(ax, fit.compare(), fit.model)


def document(fit: GrowthFit, comparison: GrowthComparison | None = None) -> Document:
    census, level = fit.census, level_text(fit.level)
    comparison = comparison or fit.compare()
    title = "Density dependence" + ("" if census.label is None else f": {census.label}")
    report = Document(
        title, f"{model_title(fit.model)} model, fitted by maximum likelihood to {fit.n} transitions"
    )
    residuals, checks = fit.residuals(), fit.checks()
    doubts = [
        checks.loc[check, "verdict"]
        for check, column in (("influence", "influential"), ("outliers", "outlier"))
        if residuals[column].any()
    ]
    report.finding(
        _finding(fit),
        " ".join([comparison.verdict, *doubts]),
        "The counts are taken as exact. Counting error makes growth look more density dependent and pulls θ "
        "towards 0; if it is likely, fit the state-space model too (--observation-error).",
    )
    report.flags(fit.flags)

    report.heading("Estimates")
    shown = fit.params.rename(index=PARAMETER_MEANINGS, columns=str.capitalize).rename_axis("Parameter")
    caption = f"Estimates with {level} intervals. One step is {census.step_text}; logarithms are natural."
    report.table("parameters", caption, fit.params, shown=shown, digits=4)
    if fit.model == "theta-logistic" and (form := fit.sublinear):
        values = listed(f"{name} = {number(form[name])}" for name in "kza")
        report.paragraph(f"Written as dB/dt = a·B^k − z·B, the best fit has {values}.")

    report.heading("The counts and the curves")
    report.paragraph(census._describe())
    report.figure(
        "counts",
        "The counts. Lines join those one time step apart.",
        lambda ax: draw_counts(ax, census),
        size=(8, 3.2),
    )
    report.figure(
        "growth",
        f"Growth rate against abundance at the start of each step, with each model's curve and its "
        f"pointwise {level} band.",
        lambda ax: draw_rivals(ax, comparison, fit.model),
    )
    if free := comparison.fits.get("theta-logistic"):
        report.figure(
            "profile",
            "How well each θ can fit. Values where the curve is above the dotted line are in the interval. "
            "The axis is stretched near 0.",
            lambda ax: draw_profile(ax, free.profile(), free._cutoff()),
            size=(8, 3.8),
        )
    report.heading("Model comparison")
    add_comparison(report, comparison)

    report.heading("Residual checks")
    names = {
        "autocorrelation": "Lag-one autocorrelation",
        "normality": "Shapiro-Wilk W",
        "influence": "Largest Cook's distance",
        "outliers": "Outliers (Bonferroni)",
    }
    shown = checks.rename(index=names).set_axis(["Value", "P", "Verdict"], axis=1).rename_axis("Check")
    report.table(
        "checks", "Short series rarely fail these checks, even when the model is wrong.", checks, shown=shown
    )
    report.figure(
        "residuals",
        "Residuals over time, against normal quantiles, and each step's influence. "
        "Diamonds mark outliers and steps that dominate the curve.",
        lambda axes: _draw_residuals(axes, residuals, time_label(census)),
        grid=(1, 3),
        size=(9, 3),
    )
    report.heading("Methods")
    report.paragraph(
        methods_paragraph(fit.model, fit.level, fit.bootstrap)
        + exponent_sentence(fit.model, fit.params["estimate"].get("k"))
    )
    report.references(GROWTH_REFERENCES)
    return report


def exponent_sentence(model: str, k: float | None) -> str:
    return f" The sublinear model had k = {k or DEFAULT_K:.6g}, so θ = k − 1." * (model == "sublinear")


def _finding(fit: GrowthFit) -> str:
    params, level = fit.params, level_text(fit.level)
    if fit.model == "exponential":
        return f"The growth rate is {interval(*params.loc['rate'])} per step ({level} interval)."
    if fit.model != "theta-logistic":
        if "no_equilibrium" in fit.flags:
            return f"The {model_label(fit.model)} model finds no equilibrium in these counts."
        return (
            f"Under the {model_label(fit.model)} model the equilibrium K is {interval(*params.loc['K'])} and the "
            f"return rate α is {interval(*params.loc['alpha'])} per step ({level} intervals)."
        )
    theta, lower, upper = params.loc["theta"]
    inside = [name for name, value in _NAMED_THETAS.items() if lower <= value <= upper]
    in_gap = [
        name
        for name in inside
        if isinstance(fit, GrowthFit)
        and "split_interval" in fit.flags
        and not fit._allows(_NAMED_THETAS[name])
    ]
    kept = [name for name in inside if name not in in_gap]
    rejected = [name for name in _NAMED_THETAS if name not in kept]
    if {1.0, -0.25} <= {_NAMED_THETAS[name] for name in kept}:
        verdict = "These data cannot tell logistic from sublinear growth."
    else:
        verdict = f"These data speak against {listed(rejected)}" + (
            f", and are consistent with {listed(kept)}." if kept else "."
        )
    best = (
        "The best θ is at an end of the range searched"
        if "theta_at_bound" in fit.flags
        else f"θ is {number(theta)}"
    )
    gap = " that has a gap in it" * bool(in_gap)
    unregulated = (
        " The best curve has no stable equilibrium, so its θ says nothing of how the population is regulated."
    )
    return (
        f"{best}, with a {level} interval from {number(lower)} to {number(upper)}{gap}. {verdict}"
        + unregulated * ("no_equilibrium" in fit.flags)
    )


def _draw_residuals(axes: Any, residuals: pd.DataFrame, time: str) -> None:
    over_time, quantiles, influence = axes
    marked = residuals[residuals["influential"] | residuals["outlier"]]
    over_time.axhline(0, color=GREY, linewidth=0.6)
    for ax, column, label in (
        (over_time, "residual", "Residual growth rate"),
        (influence, "cooks_distance", "Cook's distance"),
    ):
        ax.plot(residuals["time"], residuals[column], "o", color=INK, markersize=3.5)
        ax.plot(marked["time"], marked[column], "D", color=VERMILION, markersize=7)
        ax.locator_params(axis="x", nbins=4, integer=True)
        ax.set(xlabel=time, ylabel=label)
    (expected, observed), (slope, intercept, _) = stats.probplot(residuals["residual"])
    quantiles.plot(expected, intercept + slope * expected, color=GREY, linewidth=1)
    quantiles.plot(expected, observed, "o", color=INK, markersize=3.5)
    quantiles.set(xlabel="Normal quantile", ylabel="Residual growth rate")
