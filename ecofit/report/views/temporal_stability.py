"""The temporal stability of a user's plots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import interval, level_text, number
from ecofit.fit.power_law.wording import p_cell, p_text
from ecofit.report.document import Document
from ecofit.report.style import BLUE, GREY, INK, short_label
from ecofit.report.views._temporal import HEADINGS, LEHMAN_TILMAN_2000, LOREAU_2008, MEANINGS, SCHLUTER_1984
from ecofit.report.words import remarks

if TYPE_CHECKING:
    from ecofit.fit.temporal.regression import RichnessRegression
    from ecofit.fit.temporal.results import TemporalStability

_MOST_ERROR_BARS = 40
_MOST_LINES = 60
_MOST_SPECIES_ROWS = 5000
_UNITS = {"total": " (data's unit)", "summed_variance": " (unit²)", "summed_covariance": " (unit²)"}


def plot(result: TemporalStability, ax: Axes) -> None:
    if result.regression is None:
        _draw_totals(ax, result)
        return
    plots, line = result._measured(), result.regression.line
    if _has_room_for_bars(result):
        ax.vlines(plots["richness"], plots["stability_lower"], plots["stability_upper"], color=GREY, lw=0.6)
    _draw_measure(ax, result, "stability")
    ax.fill_between(line["richness"], line["lower"], line["upper"], color=INK, alpha=0.15, linewidth=0)
    ax.plot(line["richness"], line["estimate"], color=INK)
    ax.set_ylabel("Community stability (mean/SD)")
    # One very long interval would otherwise flatten the points.
    highest = plots["stability"][np.isfinite(plots["stability"])].max()
    ax.set_ylim(0, min(ax.get_ylim()[1], 1.5 * highest))


def document(result: TemporalStability) -> Document:
    richer = "" if result.regression is None else ", and are richer plots steadier"
    report = Document("Temporal stability", f"How steady is total abundance over time{richer}?")
    report.finding(*result._verdict())
    report.flags(result.flags)
    if result.regression is not None:
        _add_regression(report, result, result.regression)
    report.heading("Stability and its parts", folded=result.regression is not None)
    report.paragraph(MEANINGS)
    estimates, level = result._estimates(), level_text(result.level)
    if not estimates.empty:
        shown = estimates.rename(index=HEADINGS, columns=str.capitalize).rename_axis("Measure")
        caption = "Over the plots." if "median" in estimates else f"Estimates with {level} intervals."
        report.table("measures", caption, estimates, shown=shown)
    count = result.totals["series"].nunique()
    caption = "Total abundance at each sampling time" + (
        f", in {_MOST_LINES} of the {count:,} plots." if count > _MOST_LINES else ", one line a plot."
    )
    report.figure("totals", caption, lambda ax: _draw_totals(ax, result), size=(8, 3.6))
    report.lead_with("totals" if result.regression is None else "richness")
    report.heading("Each plot and species", folded=True)
    report.table("plots", f"Each plot, with any {level} intervals.", result.table, shown=_plot_cells(result))
    species = result.species
    cut = f" The first {_MOST_SPECIES_ROWS:,} rows; the result's species table has all {len(species):,}."
    caption = "Each species in each plot where it was found." + cut * (len(species) > _MOST_SPECIES_ROWS)
    shown = species.head(_MOST_SPECIES_ROWS).astype({"series": str, "species": str})
    report.table(
        "species",
        caption,
        species,
        shown=shown.rename(columns={"series": "plot"}).rename(columns=str.capitalize),
    )
    report.heading("Methods")
    report.paragraph(_methods(result))
    report.references([LEHMAN_TILMAN_2000, LOREAU_2008, SCHLUTER_1984])
    return report


def coefficient_cells(params: pd.DataFrame, level: float) -> pd.DataFrame:
    """A regression's rows for reading."""
    estimates = [interval(*row) for row in params[["estimate", "lower", "upper"]].to_numpy()]
    p_values = [p_cell(p) for p in params["p_value"]]
    return pd.DataFrame({f"Estimate ({level_text(level)} interval)": estimates, "P": p_values}, params.index)


def _add_regression(report: Document, result: TemporalStability, regression: RichnessRegression) -> None:
    report.heading("Stability against richness")
    bars = " Bars are each plot's own interval, cut at the top of the figure."
    report.figure(
        "richness",
        f"Each point is a plot. The line has its {level_text(result.level)} band"
        + (", with covariates held at their means." if regression.covariates else ".")
        + bars * _has_room_for_bars(result),
        lambda ax: plot(result, ax),
    )
    step = "doubling of richness" if regression.log_richness else "added species"
    terms = len(regression.params)
    report.table(
        "regression",
        f"The richness term is for each {step}. F = {number(regression.f_statistic)} on {terms - 1} and "
        f"{regression.n - terms} degrees of freedom, {p_text(regression.p_value)}.",
        regression.params,
        shown=coefficient_cells(regression.params, result.level).rename_axis("Term"),
    )
    report.paragraph(
        "Unless richness was set by experiment, the slope is an association: whatever made a plot rich may also "
        "have made it steady. Richness can steady a total by raising its mean (overyielding), by lowering the "
        "summed variances (the portfolio effect), or by making the summed covariances more negative."
    )
    report.heading("What changes with richness", folded=True)
    slopes = regression.slopes
    shown = coefficient_cells(slopes, result.level).rename(index=HEADINGS).rename_axis("Measure")
    report.table(
        "slopes", f"The change in each measure for each {step}, by the same model.", slopes, shown=shown
    )
    if len(slopes) == len(HEADINGS):
        report.figure(
            "parts",
            "The parts of stability in each plot. The grey lines mark species that vary independently.",
            lambda axes: _draw_parts(axes, result),
            grid=(2, 3),
            size=(9, 5.2),
        )


def _has_room_for_bars(result: TemporalStability) -> bool:
    """Where plots share a few sown levels, their bars would lie on top of each other."""
    richness = result._measured()["richness"]
    return bool(result.bootstrap and len(richness) <= min(_MOST_ERROR_BARS, 1.5 * richness.nunique()))


def _draw_measure(ax: Axes, result: TemporalStability, name: str) -> None:
    plots = result._measured()
    size, alpha = (5, 0.9) if len(plots) <= _MOST_ERROR_BARS else (3.5, 0.5)
    ax.plot(plots["richness"], plots[name], "o", color=BLUE, markersize=size, alpha=alpha, markeredgewidth=0)
    if result.regression is not None and result.regression.log_richness:
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="Richness (species)", ylabel=HEADINGS[name] + _UNITS.get(name, ""))


def _draw_parts(axes: Any, result: TemporalStability) -> None:
    for ax, name in zip(axes, list(HEADINGS)[1:], strict=True):
        if name in ("summed_covariance", "variance_ratio"):
            ax.axhline(float(name == "variance_ratio"), color=GREY, linewidth=0.8)
        _draw_measure(ax, result, name)


def _draw_totals(ax: Axes, result: TemporalStability) -> None:
    totals = result.totals
    labels = totals["series"].unique()
    labels = labels[np.linspace(0, len(labels) - 1, min(len(labels), _MOST_LINES)).astype(int)]
    few = len(labels) <= 6
    for position, label in enumerate(labels):
        own = totals[totals["series"] == label]
        style: dict[str, Any] = (
            {"marker": "os^DvP"[position], "markersize": 4}
            if few
            else {"color": BLUE, "alpha": 0.4, "lw": 0.8}
        )
        ax.plot(own["time"], own["total"], **style)
    if few and len(labels) > 1:
        ax.legend(ax.lines[-len(labels) :], map(short_label, labels), loc="upper left", bbox_to_anchor=(1, 1))
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel=f"Time ({result.time_unit})", ylabel="Total abundance (data's unit)", ylim=(0, None))


def _plot_cells(result: TemporalStability) -> pd.DataFrame:
    table = result.table
    shown = pd.DataFrame(
        {"Plot": table["series"].map(str), "Times": table["n"], "Richness": table["richness"]}
    )
    for name, heading in HEADINGS.items():
        rows = table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()
        if table[name].notna().any():
            shown[heading] = [interval(*row) for row in rows]
    return shown.assign(Notes=remarks(table))


def _methods(result: TemporalStability) -> str:
    words = [
        *result.notes,
        "A species missing from a sample counts as zero; a time at which a plot has no sample is skipped.",
    ]
    if result.detrend:
        words.append(
            "Variances are about each species' straight line in time, with divisor T − 2 for T times."
        )
    else:
        words.append("Series were not detrended, and variances have divisor T − 1 for T times.")
    words.append("Synchrony is the variance of the total over the squared sum of the species' SDs.")
    if result.bootstrap:
        unit = "whole sampling times" if result.block == 1 else f"runs of {result.block} sampling times"
        words.append(
            f"Each plot's intervals come from a studentised bootstrap of {unit} ({result.bootstrap:,} resamples, "
            f"seed {result.seed}), taking the wider of the symmetric and equal-tailed limits. They are "
            "widened to span those from simulated lognormal records, which allow for skew and autocorrelation."
        )
    if result.regression is not None:
        errors = "HC3" if result.regression.robust else "classical"
        words.append(
            f"The regression is by least squares with {errors} standard errors. It takes plots as independent, "
            "and so speaks for the years sampled."
        )
    return " ".join(words)
