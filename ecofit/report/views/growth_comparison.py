"""Growth models side by side."""

from __future__ import annotations

from matplotlib.axes import Axes

from ecofit.fit.growth.results.comparison import GrowthComparison
from ecofit.fit.growth.results.exact_fit import GrowthFit
from ecofit.report.document import Document
from ecofit.report.growth_figures import draw_curve, draw_transitions
from ecofit.report.views import growth_fit, state_space_fit


def plot(comparison: GrowthComparison, ax: Axes) -> None:
    draw_transitions(ax, comparison.census)
    for place, (model, fit) in enumerate(comparison.fits.items()):
        draw_curve(ax, fit._curve_as_seen(), model, band=False, place=place)
    ax.legend()


def document(comparison: GrowthComparison) -> Document:
    """The report of the first model that could be fitted, which compares them all."""
    first = next(iter(comparison.fits.values()))
    return (growth_fit if isinstance(first, GrowthFit) else state_space_fit).document(first, comparison)
