"""One series' maximum-likelihood growth fit."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtri

from ecofit.core.text import level_text, listed, number
from ecofit.fit.growth.flags import counting_caveat
from ecofit.fit.growth.results.comparison import GrowthComparison
from ecofit.fit.growth.results.exact_fit import GrowthFit
from ecofit.report import growth_sections as sections
from ecofit.report.document import Document
from ecofit.report.growth_figures import draw_counts, draw_profile, time_label
from ecofit.report.style import GREY, INK, VERMILION


def plot(fit: GrowthFit, ax: Axes) -> None:
    sections.draw_rivals(ax, fit.compare(), fit._model)


def document(fit: GrowthFit, comparison: GrowthComparison | None = None) -> Document:
    census, level = fit.census, level_text(fit.level)
    comparison = comparison or fit.compare()
    report = sections.growth_report(census)
    residuals, checks = fit.residuals(), fit.checks()
    doubts = [
        checks.loc[check, "verdict"]
        for check, column in (("influence", "influential"), ("outliers", "outlier"))
        if residuals[column].any()
    ]
    report.finding(
        *census._fate(),
        sections.shape_in_plain_words(fit, fragile=bool(residuals["influential"].any())),
        sections.estimates_in_words(fit),
        comparison.verdict * (fit.model != "theta-logistic"),
        counting_caveat(fit._model),
    )
    report.figure(
        "growth",
        f"Growth rate against abundance at the start of each step, with each model's curve and its "
        f"pointwise {level} band.{sections.curve_caveat(fit._model)}",
        lambda ax: sections.draw_rivals(ax, comparison, fit._model),
    )
    if doubts:
        report.caution(" ".join(doubts))
    report.flags(fit.flags)

    sections.add_estimates(report, fit, f"model, fitted by maximum likelihood to {fit.n} transitions")
    report.paragraph(census._describe())
    if fit.model == "theta-logistic" and (form := fit.sublinear):
        values = listed(f"{name} = {number(form[name])}" for name in "kza")
        report.paragraph(f"Written as dB/dt = a·B^k − z·B, the best fit has {values}.")

    report.heading("Model comparison")
    report.paragraph(comparison.verdict)
    caption = "The models, best first. A small P means that the data reject that model's θ."
    sections.add_ranking(report, comparison.table, caption)

    report.heading("The counts", folded=True)
    report.figure(
        "counts",
        "The counts. Lines join those one time step apart.",
        lambda ax: draw_counts(ax, census),
        size=(8, 3.2),
    )

    report.heading("Checks")
    free = comparison.fits.get(fit._model._with_law("theta-logistic")._label)
    if free := (fit if fit._model._is_named and "theta" in fit._model._free else free):
        report.figure(
            "profile",
            "How well each θ can fit. Values where the curve is above the dotted line are in the interval. "
            "The axis is stretched near 0." + " Small kinks are numerical error." * fit._model._is_continuous,
            lambda ax: draw_profile(ax, free.profile(), free._cutoff()),
            size=(8, 3.8),
        )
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
    report.paragraph(sections.methods_paragraph(fit._model, fit.level, fit.bootstrap))
    report.references(sections.references_for(fit._model))
    return report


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
    observed = np.sort(residuals["residual"])
    expected = ndtri((np.arange(observed.size) + 0.5) / observed.size)
    slope, intercept = np.polyfit(expected, observed, 1)
    quantiles.plot(expected, intercept + slope * expected, color=GREY, linewidth=1)
    quantiles.plot(expected, observed, "o", color=INK, markersize=3.5)
    quantiles.set(xlabel="Normal quantile", ylabel="Residual growth rate")
