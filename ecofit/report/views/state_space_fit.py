"""One series' state-space fit."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import ecofit
from ecofit.core.text import interval, level_text, listed
from ecofit.fit.growth.engines.maximum.peaks import AGREEMENT
from ecofit.fit.growth.flags import counting_caveat
from ecofit.fit.growth.likelihoods.time_steps import describe_start
from ecofit.fit.growth.results.comparison import CLOSE_AICC, GrowthComparison
from ecofit.fit.growth.results.state_space import StateSpaceFit
from ecofit.load.census.records import Census
from ecofit.report import growth_sections as sections
from ecofit.report.document import Document
from ecofit.report.growth_figures import (
    ABUNDANCE_LABEL,
    draw_curve,
    draw_profile,
    draw_transitions,
    model_label,
    time_label,
)
from ecofit.report.style import BLUE, GREY, INK

_ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 3, "fontsize": "small"}


def plot(fit: StateSpaceFit, ax: Axes) -> None:
    draw_smoothed(ax, fit.census, fit.smoothed())


def draw_smoothed(ax: Axes, census: Census, smoothed: pd.DataFrame) -> None:
    """``smoothed`` has the columns time, abundance, lower and upper."""
    time, counts = smoothed["time"], census.abundance
    ax.plot(census.time, counts, "o", color=INK, markersize=3.5, label="counts", zorder=3)
    if census.standard_error is not None:
        ax.errorbar(census.time, counts, census.standard_error, fmt="none", ecolor=GREY, linewidth=1)
    ax.plot(time, smoothed["abundance"], color=BLUE, label="true abundance")
    ax.fill_between(time, smoothed["lower"], smoothed["upper"], color=BLUE, alpha=0.2, lw=0, label="its band")
    if counts.max() > 100 * counts.min() > 0:
        ax.set_yscale("log")
    elif smoothed["upper"].max() > 3 * counts.max():
        ax.set_ylim(-0.06 * counts.max(), 3 * counts.max())
    if not (census.time % 1).any():
        ax.locator_params(axis="x", integer=True)
    ax.set(xlabel=time_label(census), ylabel=ABUNDANCE_LABEL)
    ax.legend(**_ABOVE)


def document(fit: StateSpaceFit, comparison: GrowthComparison | None = None) -> Document:
    census, level = fit.census, level_text(fit.level)
    has_errors = census.standard_error is not None
    report = sections.growth_report(census)
    models = comparison.table if comparison else fit.compare()
    unsettled = "This fit assumes a settled population, which the first count contradicts. Do not rely on it."
    report.finding(
        *census._fate(),
        unsettled * ("unsettled_start" in fit.flags),
        sections.shape_in_plain_words(fit),
        sections.estimates_in_words(fit),
        _noise_in_words(fit),
        counting_caveat(fit._model, fit.observation),
    )
    bars = " Bars are one standard error." * has_errors
    caption = (
        f"The median true abundance, with a {level} band that allows for uncertainty in the parameters.{bars}"
    )
    report.figure("smoothed", caption, lambda ax: plot(fit, ax), size=(8, 3.8))
    report.flags(fit.flags)

    sections.add_estimates(report, fit, f"state-space model, with {fit._error_in_words}", counting_error=True)
    report.paragraph(census._describe(zeros_used=fit.observation != "lognormal"))
    caption = (
        "Expected growth against true abundance. The band spans the curves that are inside the intervals."
    )
    if _has_points(census):
        caption += (
            " Points are changes in the counts, which error tilts downwards; the curve need not follow them."
        )
    report.figure("growth", caption + sections.curve_caveat(fit._model), lambda ax: _draw_growth(ax, fit))

    report.heading("Model comparison")
    report.paragraph(_ranking_in_words(models))
    sections.add_ranking(report, models, "The models, with the same counting error and start.")

    report.heading("Checks")
    inside = "Values where the curve is above the dotted line are in the interval."
    if fit._model._is_named and "theta" in fit._model._free:
        caption = f"How well each θ can fit. {inside} The axis is stretched near 0. "
        caption += "Far from 0 the likelihood has many narrow peaks, so the curve may be ragged."
        report.figure("profile", caption, lambda ax: _draw_theta_profile(ax, fit), size=(8, 3.8))
    noises = [name for name in ("sigma", "tau") if name in fit.params.index]
    report.figure(
        "noise",
        f"How well each amount of noise can fit. {inside}",
        lambda axes: _draw_noise_profiles(np.atleast_1d(axes), fit, noises),
        grid=(1, len(noises)),
        size=(8, 3.2),
        sharey=True,
    )
    add_methods(report, fit)
    return report


def add_methods(report: Document, result: Any) -> None:
    """For one series' result, or many."""
    model, start = result._model, describe_start(result.start, chosen=getattr(result, "start_chosen", False))
    grid = f", or numerically on a grid where the two log-likelihoods differed by more than {AGREEMENT}"
    report.heading("Methods")
    report.paragraph(
        f"{sections.model_in_words(model)}{f' {sections.FLOW_METHOD}' * model._is_continuous} "
        f"Abundance was observed with {result._error_in_words}, and steps "
        f"without a count were unobserved. {start} A stationary first state is drawn from an approximate long-run "
        "distribution, and a diffuse one has a flat prior. States were integrated out by the Laplace approximation"
        f"{grid * (not model._lags)}. Such likelihoods can have several peaks (Dennis et al. 2006). "
        f"{sections.search_in_words(model, result.level)} Fits were made with ecofit {ecofit.__version__}."
    )
    report.references(sections.references_for(model, counting_error=True))


def _noise_in_words(fit: StateSpaceFit) -> str:
    params = fit.params
    sentence = f"Process noise has an SD of {interval(*params.loc['sigma'])} on the log scale"
    if "tau" not in params.index:
        return f"{sentence}."
    verdict = "do not prove" if params.loc["tau", "lower"] == 0 else "show"
    return (
        f"{sentence}, and counting error one of {interval(*params.loc['tau'])}, so the counts {verdict} that there "
        "is counting error."
    )


def _ranking_in_words(models: pd.DataFrame) -> str:
    close = [model_label(model) for model in models.index[models["delta_aicc"] < CLOSE_AICC]]
    if not close:
        return "There are too few counts to rank the models by AICc."
    if len(close) == 1:
        return f"Of the models compared, the {close[0]} leads by at least {CLOSE_AICC:g} units of AICc."
    return f"The {listed(close)} models fit about equally well, within {CLOSE_AICC:g} units of AICc."


def _has_points(census: Census) -> bool:
    return census._transitions().growth.size > 2


def _draw_growth(ax: Axes, fit: StateSpaceFit) -> None:
    curve = fit._curve_as_seen()
    if _has_points(fit.census):
        draw_transitions(ax, fit.census)
    else:
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.set(xlabel=ABUNDANCE_LABEL, ylabel="Growth rate (ln ratio per step)")
    low, high = ax.get_ylim()
    draw_curve(ax, curve, fit._model._label)
    if not ax.get_autoscaley_on():
        ax.set_ylim(min(low, curve["growth"].quantile(0.1)), max(high, curve["growth"].quantile(0.9)))
    ax.legend(**_ABOVE)


def _draw_theta_profile(ax: Axes, fit: StateSpaceFit) -> None:
    draw_profile(ax, fit.profile(), fit._cutoff())
    ax.legend(**_ABOVE | {"ncols": 4})


def _draw_noise_profiles(axes: Any, fit: StateSpaceFit, names: list[str]) -> None:
    cutoff = fit._cutoff()
    for ax, name in zip(axes, names, strict=True):
        profile = fit.profile(name)
        ax.plot(profile[name], profile["loglik"], color=INK)
        ax.axhline(cutoff, color=GREY, linestyle=":")
        ax.set(
            xlabel=sections.meanings(fit._model, counting_error=True)[name],
            ylim=(2 * cutoff - fit.loglik, fit.loglik + 0.3),
        )
    axes[0].set_ylabel("Profile log-likelihood")
