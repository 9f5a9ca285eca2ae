"""Taylor's law in each group."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from ecofit.fit.scaling.taylor_nulls import NULLS
from ecofit.fit.scaling.taylor_series import OVER
from ecofit.report.document import Document
from ecofit.report.views._estimates import add_batch_table, add_estimates_figure, draw_estimates, range_text
from ecofit.report.views.taylor import MEANING, METHODS, REFERENCES

if TYPE_CHECKING:
    from ecofit.fit.scaling.taylor_results import TaylorFits


def plot(fits: TaylorFits, ax: Axes) -> None:
    draw_estimates(ax, fits.table, "exponent", (1, 2))


def document(fits: TaylorFits) -> Document:
    table = fits.table
    report = Document(
        "Taylor's law in each group",
        f"How does variance over {fits.over} grow with the mean, and could chance alone do that?",
    )
    nulls = [name for name in NULLS if name in table]
    against_nulls = [
        f"With {NULLS[name]}, the exponent would differ from the observed one in "
        f"{(table[f'{name}_p_value'] < 1 - fits.level).sum():,} of {table[name].notna().sum():,} groups."
        for name in nulls
    ]
    report.finding(range_text(table, "exponent"), MEANING, " ".join(against_nulls))
    add_estimates_figure(report, fits, "exponent", (1, 2))
    report.flags(fits.flags)
    add_batch_table(report, fits, ["exponent", "log10_intercept", *nulls], counted="Series")
    report.heading("Methods")
    report.paragraph(" ".join([*fits.notes, f"Each series is {OVER[fits.over]}.", METHODS]))
    report.references(REFERENCES)
    return report
