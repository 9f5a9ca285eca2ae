"""One θ for many series."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import fixed, level_text, listed, percent, printable
from ecofit.fit.growth.engines.pooling import grid
from ecofit.fit.growth.engines.pooling.estimate import RESAMPLES
from ecofit.fit.growth.engines.pooling.results import PooledGrowthFit, estimate_text, readable_estimates
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.results.model_and_rows import LIMIT_ENDS
from ecofit.report.citations import CLARK_2010, HATTON_2024
from ecofit.report.document import Document
from ecofit.report.growth_figures import THETA_LABEL, mark_thetas
from ecofit.report.style import GREY, INK, short_label
from ecofit.report.words import remarks

CORRECTED: dict[str, Any] = {"color": INK, "marker": "o", "label": "allowing for counting error"}
NAIVE: dict[str, Any] = {
    "color": GREY,
    "marker": "s",
    "markerfacecolor": "white",
    "label": "taking counts as exact",
}
_NAMED_THETAS = {"logistic": (1.0, "1"), "Gompertz": (0.0, "0"), "sublinear": (-0.25, "−1/4")}

_COLUMN_NOTES = (
    "α is the return rate: per time step in a map, and per unit of time in a flow. A counting share is the part "
    "of the noise variance that is due to counting. Trends is the share of series that rise or fall steadily, and have "
    "no say in θ."
)

_MOST_ROWS = 30
_DEEPEST_PROFILE = 30


def plot(fit: PooledGrowthFit, ax: Axes) -> None:
    rows = fit.groups.query("n_series > 0").head(_MOST_ROWS)
    labels = [f"{short_label(row.group)} ({row.n_series:,})" for row in rows.itertuples()]
    places = np.arange(len(rows))
    mark_thetas(ax, legend=False)
    layers = (
        [("theta", -0.14, CORRECTED), ("naive_theta", 0.14, NAIVE)]
        if fit.observation_error
        else [("theta", 0, NAIVE)]
    )
    for name, shift, style in layers:
        ax.hlines(places + shift, rows[f"{name}_lower"], rows[f"{name}_upper"], color=style["color"])
        ax.plot(rows[name], places + shift, linestyle="none", **style)
    ax.set_yticks(places, labels)
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlabel=THETA_LABEL)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize="small")


def document(fit: PooledGrowthFit) -> Document:
    report = Document(
        f"One θ for {fit.n:,} series",
        "How does growth slow with abundance, over all the series together?",
    )
    report.finding(*_finding(fit))
    report.flags(fit.flags)
    groups = fit.groups
    report.heading("Estimates")
    report.paragraph(
        f"The model is the θ-logistic in {fit._model.dynamics} time, with all other parameters integrated out. "
        f"It takes K as constant, and the noise as normal and independent from step to step. {fit._describe()}"
    )
    drawn = int((groups["n_series"] > 0).sum())
    cut = f" Only the first {_MOST_ROWS} are drawn." * (drawn > _MOST_ROWS)
    report.figure(
        "estimates",
        f"The pooled θ, with the number of series.{cut} {fit._interval_text()}",
        lambda ax: plot(fit, ax),
        size=(8, 1.9 + 0.4 * min(drawn, _MOST_ROWS)),
    )
    report.lead_with("estimates")
    shown = readable_estimates(groups, clustered="cluster" in fit.table)
    shown["Notes"] = remarks(groups)
    report.table("estimates", f"The estimates. {_COLUMN_NOTES}", groups, shown=shown)
    if fit._coefficients:
        caption = "The change in growth rate per step, for each unit of a covariate."
        columns = ["group", *(name + end for name in fit._coefficients for end in LIMIT_ENDS)]
        report.table("coefficients", caption, groups[columns], shown=fit._readable_coefficients())
    report.heading("Checks")
    report.figure(
        "profile",
        "How well each θ explains all the series, if they are independent.",
        lambda ax: _draw_profile(ax, fit.profile),
        size=(8, 3.8),
    )
    report.heading("Series", folded=True)
    names = {"n": "Transitions", "n_zeros": "Zeros", "n_missing": "Missing", "reason": "Why left out"}
    shown = fit.table.drop(columns=["status", "time_unit"], errors="ignore").rename(
        columns=lambda name: names.get(name, name.capitalize())
    )
    for name in shown.columns.intersection(["Series", "Group", "Cluster"]):
        shown[name] = shown[name].map(printable)
    report.table("series", "What was read.", fit.table, shown=shown)
    report.heading("Methods")
    report.paragraph(
        methods_paragraph(law_methods(fit._model), observation_error=fit.observation_error)
        + covariate_methods(fit._model)
    )
    report.references([HATTON_2024, CLARK_2010])
    return report


def law_methods(model: GrowthModel) -> str:
    if not model._is_continuous:
        return (
            "With x = ln abundance, each step of the map adds (α/θ)(1 − exp(θ(x − ln K))) and normal noise with "
            "standard deviation σ. Without counting error, a gap breaks the chain."
        )
    return (
        "With x = ln abundance, the flow is dx = (α/θ)(1 − exp(θ(x − ln K)))·dt + σ·dW. The mean, variance and skew "
        "of x after each interval are solved for in short steps, and its density is the blend of a normal and a "
        "log-gamma that has them. Gaps are bridged, and uneven intervals are rounded by at most 12%."
    )


def methods_paragraph(law: str, *, observation_error: bool = True, resamples: int = RESAMPLES) -> str:
    counting = (
        "Each ln count is x plus normal error with standard deviation τ, and a filter on a grid of states sums "
        "over the true abundances, across gaps too. "
        if observation_error
        else "Counts are taken as exact. "
    )
    return (
        f"{law} {counting}Zeros are treated as missing. A series starts from its stationary distribution or, with "
        f"probability {grid.DISPLACED_START:g}, far from K. ln K is integrated out under a flat prior. The other "
        "parameters are summed over a grid, whose weights are learnt from all series afresh at each θ by "
        "expectation-maximisation. The grid includes steady rises and falls, which are the same at every θ. "
        f"θ is sought from {fixed(grid.THETAS[0], 0)} to {fixed(grid.THETAS[-1], 0)}. An "
        f"interval spans both the profile-likelihood interval and that of {resamples} bootstrap resamples, whose "
        "percentiles are widened as Student's t would be for the effective number of clusters."
    )


def covariate_methods(model: GrowthModel) -> str:
    """What to add to a paragraph of methods."""
    if not model.covariates:
        return ""
    return (
        f" Growth also depends linearly on {listed(map(printable, model.covariates))}, taken at the start of each "
        "step and measured from the mean in each series. The series share the coefficients, which maximise the "
        "likelihood under one θ. That log-likelihood is taken as quadratic in them near its peak."
    )


def compatibility(lower: float, upper: float, *, brief: bool = False) -> str:
    """Which of the named models an interval allows, as a clause."""
    sides: dict[str, list[str]] = {"includes": [], "excludes": []}
    for name, (theta, text) in _NAMED_THETAS.items():
        side = "includes" if lower <= theta <= upper else "excludes"
        sides[side].append(name if brief else f"{name} growth (θ = {text})")
    return ", and ".join(
        f"{verb} {listed(names)}" + " growth" * brief for verb, names in sides.items() if names
    )


def _finding(fit: PooledGrowthFit) -> list[str]:
    theta, lower, upper = fit.params.loc["theta"]
    growing = "continuously" if fit._model._is_continuous else "in steps from one census to the next"
    text = (
        f"{fit._allowance.capitalize()}, these series share the shape θ = {fixed(theta)}, if they grow {growing}. Its "
        f"{level_text(fit.level)} interval, {fixed(lower)} to {fixed(upper)}, {compatibility(lower, upper)}."
    )
    caveat = (
        "The interval covers chance alone: a wandering K, skewed noise or small counts can move θ further."
    )
    return [text, " ".join([*(fit._effects() or _on_counting(fit)), caveat])]


def _on_counting(fit: PooledGrowthFit) -> list[str]:
    if not fit.observation_error:
        return []
    overall = fit.groups.iloc[0]
    share, naive = percent(overall["mean_counting_share"]), estimate_text(overall, "naive_theta")
    return [f"Counting makes up about {share} of the noise; ignoring it gives {naive}."]


def _draw_profile(ax: Axes, profile: pd.DataFrame) -> None:
    ax.plot(profile["theta"], profile["loglik"], color=INK)
    mark_thetas(ax)
    depth = min(-profile["loglik"].min(), _DEEPEST_PROFILE) + 0.1
    near = profile.loc[profile["loglik"] >= -depth, "theta"]
    ax.set(xlim=(min(near.min(), -1) - 0.2, max(near.max(), 1) + 0.2), ylim=(-depth, 0.05 * depth))
    ax.set(xlabel=THETA_LABEL, ylabel="Log-likelihood, less its maximum")
