"""Stability against richness in a model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from ecofit.core.text import cell, counted, listed
from ecofit.report.document import Document
from ecofit.report.style import BLUE, GREEN, GREY, INK, PURPLE, VERMILION
from ecofit.report.views._temporal import HEADINGS, LEHMAN_TILMAN_2000, MEANINGS

if TYPE_CHECKING:
    from ecofit.theory.fluctuating.curve import StabilityCurve

CURVE_CAPTION = "Points are means over communities, and bars two standard errors."
_STYLES = {
    "stability": ("Total", BLUE, "o"),
    "species_stability": ("Average species", VERMILION, "s"),
    "total": ("Mean total", INK, "o"),
    "summed_variance": ("Variances", GREEN, "^"),
    "summed_covariance": ("Covariances", PURPLE, "v"),
}
_SETTINGS = {
    "half_saturation": "half-saturation constant",
    "settle": "years discarded",
    "start": "first biomass",
    "steps": "steps a year",
    "years": "years recorded",
}


def plot(curve: StabilityCurve, ax: Axes) -> None:
    _draw(ax, curve, ["stability", "species_stability"], "Stability (mean/SD)")
    ax.set_ylim(0, None)


def document(curve: StabilityCurve) -> Document:
    report = Document(
        f"Diversity and temporal stability: {curve.model}", "Are richer communities steadier in this model?"
    )
    report.finding(curve._verdict())
    add_curve_figure(report, "curve", curve)
    report.flags(curve.flags)
    report.heading("Stability and its parts", folded=True)
    report.paragraph(MEANINGS)
    for name, caption, table in (
        ("means", "Means over the simulated communities.", curve.means),
        ("formula", "The closed form.", curve.formula),
    ):
        if table is not None:
            shown = table[list(HEADINGS)].rename(columns=HEADINGS).rename_axis("Species")
            report.table(name, caption, table, shown=shown)
    report.heading("Settings", folded=True)
    settings = listed(
        f"{_SETTINGS.get(name, name)} = {cell(value)}" for name, value in curve.settings.items()
    )
    runs = counted(len(curve.table), "community", "communities")
    report.paragraph(f"{runs}, from seed {curve.seed}, with {settings}.")
    report.references([LEHMAN_TILMAN_2000])
    return report


def add_curve_figure(report: Document, name: str, curve: StabilityCurve) -> None:
    """Stability beside its parts."""
    caption = (
        f"Stability, its numerator, and the two sums that make up the variance of the total. {CURVE_CAPTION}"
    )
    caption += " Lines are the closed form." * (curve.formula is not None)
    report.figure(name, caption, lambda axes: _draw_parts(axes, curve), grid=(1, 3), size=(10, 3.5))


def draw_means(ax: Axes, curve: StabilityCurve, name: str, **style: Any) -> None:
    """One measure against richness, with its closed form if there is one."""
    means, formula = curve.means, curve.formula
    errors = 2 * means[f"{name}_sd"] / np.sqrt(len(curve.table) / len(means))
    line = style.pop("linestyle", "-")
    ax.errorbar(means.index, means[name], errors, linestyle="none", markersize=4, elinewidth=1, **style)
    if formula is not None:
        ax.plot(formula.index, formula[name], color=style["color"], linestyle=line, linewidth=1)
    ax.locator_params(axis="x", integer=True)
    ax.set_xlabel("Number of species")


def legend_above(ax: Axes) -> None:
    ax.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderpad=0, columnspacing=0.6, handletextpad=0
    )


def _draw(ax: Axes, curve: StabilityCurve, names: list[str], label: str) -> None:
    for name in names:
        draw_means(ax, curve, name, **dict(zip(("label", "color", "marker"), _STYLES[name], strict=True)))
    ax.set_ylabel(label)
    if len(names) > 1:
        legend_above(ax)


def _draw_parts(axes: Any, curve: StabilityCurve) -> None:
    plot(curve, axes[0])
    _draw(axes[1], curve, ["total"], "Mean total biomass (model units)")
    axes[1].set_ylim(0, None)
    axes[2].axhline(0, color=GREY, linewidth=0.6)
    _draw(axes[2], curve, ["summed_variance", "summed_covariance"], "Sum over species (model units²)")
