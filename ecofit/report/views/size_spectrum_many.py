"""A size spectrum for each group."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from ecofit.fit.scaling.spectrum_results import CONVENTION
from ecofit.report.document import Document
from ecofit.report.views._estimates import (
    add_batch_table,
    add_estimates_figure,
    draw_estimates,
    range_text,
    sides_text,
)
from ecofit.report.views.size_spectrum import EQUAL_BIOMASS, REFERENCES

if TYPE_CHECKING:
    from ecofit.fit.scaling.spectrum_results import SizeSpectrumFits


def plot(fits: SizeSpectrumFits, ax: Axes) -> None:
    draw_estimates(ax, fits.table, "exponent", (-1,))


def document(fits: SizeSpectrumFits) -> Document:
    report = Document(
        "Size spectra", "How does the number of individuals fall with their size in each group?"
    )
    report.finding(range_text(fits.table, "exponent"), sides_text(fits, -1, EQUAL_BIOMASS))
    add_estimates_figure(report, fits, "exponent", (-1,))
    report.flags(fits.flags)
    add_batch_table(report, fits, ["exponent"])
    report.paragraph(CONVENTION)
    report.references(REFERENCES)
    return report
