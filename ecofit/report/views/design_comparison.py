"""Models side by side on one curve, density response or stock: the report of the fit that they share."""

from __future__ import annotations

from matplotlib.axes import Axes

from ecofit.fit.growth.designs.results import DesignComparison
from ecofit.report.dispatch import view_of
from ecofit.report.document import Document


def plot(comparison: DesignComparison, ax: Axes) -> None:
    view_of(comparison.fit).plot(comparison.fit, ax, comparison)


def document(comparison: DesignComparison) -> Document:
    return view_of(comparison.fit).document(comparison.fit, comparison)  # type: ignore[no-any-return]
