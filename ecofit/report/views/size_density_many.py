"""Density against body mass, overall and within groups."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from ecofit.core.text import fixed
from ecofit.fit.scaling.size_density import AGAINST
from ecofit.report.document import Document
from ecofit.report.style import INK, short_label
from ecofit.report.views._estimates import add_batch_table, add_estimates_figure
from ecofit.report.views._power_law_drawing import draw_line, draw_points, group_style, label_axes
from ecofit.report.views.size_density import DAMUTH_1981, MEANING, tenfold

if TYPE_CHECKING:
    from ecofit.fit.scaling.size_density import SizeDensityFits

_MOST_NAMED = 12


def plot(fits: SizeDensityFits, ax: Axes) -> None:
    lines, overall, table = fits.lines, fits.overall.line, fits.table
    named = len(table) <= _MOST_NAMED
    if not named:
        draw_points(ax, overall.log10_x, overall.log10_y)
    for position, row in enumerate(table.itertuples()):
        own, style = lines.point_groups == position, group_style(position if named else 0)
        # Colours repeat after eight groups, so the markers are then moved on.
        style["marker"] = group_style(position + position // 8)["marker"]
        if named and own.any():
            slope = f", {fixed(row.exponent)}" * (row.status == "ok")
            # The leading space keeps matplotlib from hiding a name that starts with an underscore.
            label = f" {short_label(row.series, 28)}{slope}"
            draw_points(ax, lines.log10_x[own], lines.log10_y[own], s=10, alpha=0.35, label=label, **style)
        if row.status == "ok":
            draw_line(
                ax, lines.log10_x[own], row.log10_intercept, row.exponent, color=style["color"], linewidth=1.8
            )
    intercept, exponent = overall.params.loc[["log10_intercept", "exponent"], "estimate"]
    draw_line(
        ax, overall.log10_x, intercept, exponent, color=INK, linestyle="--", label=f" all, {fixed(exponent)}"
    )
    label_axes(ax, overall.x_label, overall.y_label)
    legend = ax.legend(
        fontsize="small", title="Exponent", loc="upper left", bbox_to_anchor=(1, 1), markerscale=2
    )
    for handle in legend.legend_handles:
        if handle is not None:
            handle.set_alpha(1)


def document(fits: SizeDensityFits) -> Document:
    report = Document(
        "Size against density, overall and within groups", "How much rarer are larger organisms?"
    )
    report.finding(fits.overall._finding(), tenfold(fits.overall), *fits._within())
    caption = "A line for each group, and a dashed one through all points."
    report.figure("law", caption, lambda ax: plot(fits, ax), size=(9, 5))
    report.flags(fits.flags)
    add_batch_table(report, fits, ["exponent", "log10_intercept"])
    add_estimates_figure(report, fits, "exponent", AGAINST)
    report.paragraph(f"{fits.overall._method()}. {MEANING}")
    report.references([DAMUTH_1981])
    return report
