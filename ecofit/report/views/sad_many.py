"""One abundance distribution fitted to many communities."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from ecofit.fit.sad.models import MODELS
from ecofit.report.document import Document
from ecofit.report.views._estimates import add_batch_table, add_estimates_figure, draw_estimates, range_text
from ecofit.report.views._sad import add_methods

if TYPE_CHECKING:
    from ecofit.fit.sad.results import SadFits


def plot(fits: SadFits, ax: Axes) -> None:
    draw_estimates(ax, fits.table, fits.parameters[-1])


def document(fits: SadFits) -> Document:
    report = Document(
        "Abundance distributions", f"How does the {MODELS[fits.model].title} differ among the communities?"
    )
    table = fits.table
    finding = [range_text(table, fits.parameters[-1], "communities")]
    if fits.bootstrap:
        rejected, tested = (table["p_value"] < 1 - fits.level).sum(), table["p_value"].notna().sum()
        finding.append(
            f"The model is rejected in {rejected:,} of them; were it right everywhere, chance would reject it in "
            f"about {(1 - fits.level) * tested:,.0f}."
        )
    report.finding(*finding)
    *others, main = fits.parameters
    add_estimates_figure(report, fits, main)
    report.flags(fits.flags)
    add_batch_table(report, fits, fits.parameters, ["aicc", *["p_value"] * bool(fits.bootstrap)], "Species")
    for name in others:
        add_estimates_figure(report, fits, name)
    add_methods(report, fits.notes)
    return report
