"""A θ that varies among series and groups."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

import ecofit
from ecofit.core.text import fixed, level_text, percent, printable
from ecofit.fit.growth.engines.hierarchy.kernel import THETA_RANGE
from ecofit.fit.growth.engines.hierarchy.result import THETA_COLUMNS, HierarchicalGrowthFit, theta_text
from ecofit.report.citations import CLARK_2010, HATTON_2024
from ecofit.report.document import Document
from ecofit.report.growth_figures import THETA_LABEL, mark_thetas
from ecofit.report.style import GREY, INK, short_label
from ecofit.report.views.pooled_growth import compatibility, covariate_methods, law_methods

_MEANINGS = {
    "theta": "the mean θ",
    "theta_sd": "the SD of θ among series",
    "theta_group_sd": "the SD of θ among groups",
}
_MOST_ROWS = 30


def plot(fit: HierarchicalGrowthFit, ax: Axes) -> None:
    """Each group's mean with its interval, above its series' medians. A few ungrouped series get a row each."""
    rows, used = _rows(fit), fit.table.query("status == 'ok'")
    mark_thetas(ax, legend=False)
    places = np.arange(len(rows))
    ax.hlines(places, rows["theta_lower"], rows["theta_upper"], color=INK)
    ax.plot(rows["theta"], places, "o", color=INK, label=f"median and {level_text(fit.level)} interval")
    if "group" in used:
        place = used["group"].map(dict(zip(rows["group"].iloc[1:], places[1:], strict=True)))
    else:
        place = pd.Series(0 if len(rows) == 1 else np.nan, used.index)
    if place.notna().any():
        ax.plot(used["theta"], place + 0.28, "|", color=GREY, alpha=0.6, label="each series' median")
    ax.set_yticks(places, rows["label"])
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlabel=THETA_LABEL)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize="small")


def _rows(fit: HierarchicalGrowthFit) -> pd.DataFrame:
    rows = fit.groups.head(_MOST_ROWS + 1)
    rows["label"] = [f"{short_label(row.group)} ({row.n_series:,})" for row in rows.itertuples()]
    if len(rows) > 1 or fit.n > _MOST_ROWS:
        return rows
    used = fit.table.query("status == 'ok'")
    return pd.concat([rows, used[THETA_COLUMNS].assign(label=used["series"].map(short_label))])


def document(fit: HierarchicalGrowthFit) -> Document:
    level, table = level_text(fit.level), fit.table
    report = Document(
        f"How θ varies among {fit.n:,} series",
        "How does growth slow with abundance, and how much do the series differ?",
    )
    report.finding(*_finding(fit))
    report.flags(fit.flags)

    report.heading("Estimates")
    model = f"The model is the hierarchical θ-logistic, in {fit._model.dynamics} time."
    report.paragraph(" ".join([model, fit._describe(), *fit._effects()]))
    report.paragraph(_assumptions(fit))
    cut = f" Only the first {_MOST_ROWS} groups are drawn." * (len(fit.groups) > _MOST_ROWS + 1)
    caption = (
        "Mean θ, with the number of series in brackets. A series that says little is drawn towards the mean, so "
        f"the series' medians spread less than their true values do.{cut}"
    )
    report.figure("estimates", caption, lambda ax: plot(fit, ax), size=(8, 2.2 + 0.3 * len(_rows(fit))))
    report.lead_with("estimates")
    readable = fit.params.rename(index=_MEANINGS, columns=str.capitalize).rename_axis("Parameter")
    report.table("parameters", fit._interval_text(), fit.params, shown=readable.rename(index=printable))
    caption = "The probabilities are for the mean θ. Trends are series with no K, and so no say in θ."
    caption += (
        " The counting share is the part of the noise variance due to counting." * fit.observation_error
    )
    report.table("groups", caption, fit.groups, shown=fit._readable_groups())

    report.heading("What the counts added to the priors", folded=True)
    report.figure(
        "posteriors",
        "Where a posterior is like its prior, the counts have said little.",
        lambda axes: _draw_posteriors(axes, fit),
        grid=(1, len(_MEANINGS.keys() & fit.draws)),
        size=(8, 3),
    )
    report.paragraph(f"{fit.diagnostics._describe()} Seed {fit.seed}.")

    report.heading("Series", folded=True)
    shown = table.filter(["series", "group"]).map(printable).rename(columns=str.capitalize)
    shown["Transitions"] = table["n"]
    shown[["θ", "Lower", "Upper"]] = table[THETA_COLUMNS]
    shown["Mean α"], shown["Chance of a trend"] = table["mean_alpha"], table["p_trend"].map(percent)
    if table["reason"].str.len().any():
        shown["Why left out"] = table["reason"]
    report.table("series", f"Each series' posterior median θ, with {level} limits.", table, shown=shown)
    report.heading("Methods")
    report.paragraph(_methods(fit) + covariate_methods(fit._model))
    report.references([HATTON_2024, CLARK_2010])
    return report


def _finding(fit: HierarchicalGrowthFit) -> list[str]:
    params, groups = fit.params, fit.groups.iloc[1:]
    theta, lower, upper = params.loc["theta"]
    mean = (
        f"{fit._allowance.capitalize()}, the mean θ is {fixed(theta)}. Its {level_text(fit.level)} interval, "
        f"{fixed(lower)} to {fixed(upper)}, {compatibility(lower, upper)}."
    )
    spread = f"Among {'the series of a group' if len(groups) else 'series'} θ has an SD of "
    spread += theta_text(params.loc["theta_sd"])
    if len(groups):
        ends = (groups.loc[at] for at in (groups["theta"].idxmin(), groups["theta"].idxmax()))
        lowest, highest = (f"{fixed(row['theta'])} for {str(row['group'])!r}" for row in ends)
        spread += f", and the groups' means run from {lowest} to {highest}"
    alone = "" if "cluster" in fit.table else ", and take the series as independent"
    return [mean, f"{spread}.", f"The intervals cover chance alone{alone}."]


def _assumptions(fit: HierarchicalGrowthFit) -> str:
    return "The model takes K as constant, noise as normal and independent from step to step, and " + (
        "clusters as independent of each other."
        if "cluster" in fit.table
        else "the series of a group as independent. Series from one survey seldom are: see --clusters."
    )


def _draw_posteriors(axes: list[Axes], fit: HierarchicalGrowthFit) -> None:
    for ax, name in zip(axes, _MEANINGS, strict=False):
        draws = fit.draws[name].ravel()
        prior = stats.halfnorm(scale=fit.spread_prior)
        if name == "theta":
            prior = stats.norm(fit.priors.theta_mean, fit.priors.theta_sd)
        values = np.linspace(min(draws.min(), prior.ppf(0.1)), max(draws.max(), prior.ppf(0.9)), 200)
        ax.hist(draws, bins=30, density=True, color=GREY, alpha=0.75, label="posterior")
        ax.plot(values, prior.pdf(values), color=INK, linestyle="--", label="prior")
        ax.set(xlabel=_MEANINGS[name], ylabel="Density" * (name == "theta"))
    axes[-1].legend(fontsize="small")


def _methods(fit: HierarchicalGrowthFit) -> str:
    priors, grouped = fit.priors, len(fit.groups) > 1
    counting = (
        "Log counts had normal error of SD τ, and true abundances were summed out on a grid."
        if fit.observation_error
        else "Counts were taken as exact."
    )
    around = (
        "its group's mean, and those means were normal around an overall one"
        if grouped
        else "an overall mean"
    )
    return (
        f"Growth was θ-logistic (Hatton et al. 2024; see also Clark et al. 2010). {law_methods(fit._model)} "
        f"{counting} Zeros were treated as missing, and a "
        "series could instead be a log-linear trend, with a probability that was estimated. Each series' "
        f"θ was normal around {around}, whose prior was normal with mean {priors.theta_mean:g} and SD "
        f"{priors.theta_sd:g}. SDs of θ had half-normal priors of scale {fit.spread_prior:g}. Likelihoods were "
        f"tabulated for |θ| ≤ {THETA_RANGE:g} and held constant beyond. Each series' ln K was integrated out under a "
        "flat prior, and its total noise over a distribution estimated beforehand. Its α"
        f"{' and counting share' * fit.observation_error} had a distribution that varied with "
        f"{'group and ' * grouped}noise and was sampled along with that of θ, by the No-U-Turn sampler of nutpie. Fits "
        f"were made with ecofit {ecofit.__version__}."
    )
