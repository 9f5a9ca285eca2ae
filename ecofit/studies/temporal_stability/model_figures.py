"""Figures of how the models work."""

from __future__ import annotations

from typing import Any

from ecofit.report.style import GREY, INK, MARKERS, PALETTE
from ecofit.report.views.temporal_curve import draw_means
from ecofit.studies.temporal_stability.models import SAMPLE_OPTIMA, Models


def draw_mechanism(axes: Any, models: Models) -> None:
    years = range(1, len(models.trajectory) + 1)
    axes[0].plot(years, models.trajectory.sum(axis=1), color=INK, linewidth=2, label="Total")
    for optimum, biomass, dashes in zip(SAMPLE_OPTIMA, models.trajectory.T, ("-", "--", ":"), strict=True):
        axes[0].plot(years, biomass, dashes, linewidth=1.2, label=f"Optimum {optimum:.2f}")
    axes[0].set(xlabel="Time (years)", ylabel="Biomass (model units)", ylim=(0, None))
    axes[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    pairs = models.pairs
    axes[1].axhline(0, color=GREY, linewidth=0.6)
    axes[1].errorbar(pairs["gap"], pairs["covariance"], 2 * pairs["standard_error"], fmt="o", markersize=4)
    axes[1].set(xlabel="Gap between optima (tolerance widths)", ylabel="Covariance (model units²)")


def draw_slow_species(axes: Any, models: Models) -> None:
    groups = list(models.recovery.groupby("richness"))
    lines = [(f"One of {n} species", path, "species") for n, path in groups]
    lines.append(("Total, at any richness", groups[-1][1], "total"))
    for (label, path, name), colour, marker in zip(lines, [*PALETTE[:3], INK], MARKERS, strict=False):
        axes[0].plot(path["time"], path[f"{name}_formula"], color=colour, linewidth=1)
        axes[0].plot(path["time"][::4], path[name][::4], marker, color=colour, markersize=4, label=label)
    axes[0].set(xlabel="Time (years)", ylabel="Share of the push that is left")
    for curve, colour, marker in zip(models.records, PALETTE, MARKERS, strict=False):
        label = f"{curve.settings['years']:,} years"
        draw_means(
            axes[1], curve, "summed_variance", color=colour, marker=marker, label=label, linestyle="none"
        )
    formula = models.records[0].formula
    assert formula is not None
    axes[1].plot(formula.index, formula["summed_variance"], color=INK, linewidth=1, label="Closed form")
    axes[1].set(xscale="log", ylabel="Summed variances (model units²)")
    axes[1].set_xticks(formula.index, map(str, formula.index))
    axes[1].minorticks_off()
    for ax in axes:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
