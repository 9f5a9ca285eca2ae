"""The nested growth models side by side."""

from __future__ import annotations

from matplotlib.axes import Axes

from ecofit.fit.growth.comparison import GrowthComparison
from ecofit.report.document import Document
from ecofit.report.growth_figures import draw_curve, draw_transitions
from ecofit.report.views import growth_fit


def plot(comparison: GrowthComparison, ax: Axes) -> None:
    draw_transitions(ax, comparison.census)
    for model, fit in comparison.fits.items():
        draw_curve(ax, fit.curve(), model, band=False)
    ax.legend()


def document(comparison: GrowthComparison) -> Document:
    """The report of the most general model that could be fitted, which compares them all."""
    return growth_fit.document(next(iter(comparison.fits.values())), comparison)
