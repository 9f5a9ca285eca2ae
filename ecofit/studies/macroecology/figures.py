"""The forecasts drawn over the data, after figures 5 and 6 of Hatton et al. (2024)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import fixed, two_decimals
from ecofit.predict.contenders import LOGISTIC, SUBLINEAR
from ecofit.report.style import GREY
from ecofit.report.views._contenders import contender_line
from ecofit.report.views._power_law_drawing import draw_points
from ecofit.report.views.forecast import AXES
from ecofit.report.views.scorecard import draw_overlay
from ecofit.studies.macroecology.analysis import PRODUCTION, Analysis
from ecofit.studies.macroecology.comparisons import ALL_LIFE, OCEAN


def draw_panels(axes: Any, analysis: Analysis, rows: pd.DataFrame) -> None:
    """One panel for each row of the scorecard; the first spare panel takes the legend."""
    overlays = analysis.card.overlays
    for ax, row in zip(axes, rows.itertuples(), strict=False):
        draw_overlay(ax, overlays[row.Index], legend=False)
        ax.set_title(f"{row.data.capitalize()}: {row.verdict}", size="small")
        ax.minorticks_off()
        ax.xaxis.label.set_size("small")
        ax.yaxis.label.set_size("small")
    for ax in axes[len(rows) :]:
        ax.set_axis_off()
    spare = len(axes) > len(rows)
    place = {"loc": "center"} if spare else {"loc": "upper left", "fontsize": "x-small"}
    axes[len(rows) if spare else 0].legend(*axes[0].get_legend_handles_labels(), **place)


def draw_skew(ax: Axes, skew: pd.DataFrame) -> None:
    ax.axhline(0, color=GREY, linewidth=0.8)
    for model, own in skew.groupby("model", sort=False):
        ax.plot(own["catch"], own["skewness"], **contender_line(model))
    ax.set(
        xscale="log",
        xlabel="Expected catch of the median species (individuals)",
        ylabel="Skewness of ln count",
    )
    ax.legend()


def draw_production(axes: Any, analysis: Analysis) -> None:
    points = analysis.closed["production"].points
    for ax, (group, fit) in zip(axes, analysis.production.items(), strict=True):
        draw_points(ax, fit.log10_x, fit.log10_y)
        for model, line in points[points["group"] == group].groupby("model", sort=False):
            ax.plot(line["x"], line["y"], **contender_line(model))
        exponent = two_decimals(fit.params.loc["exponent"])
        ax.set_title(f"{PRODUCTION[group][2]}\nexponent {exponent}", size="small")
        ax.minorticks_off()
        ax.set(xlabel=AXES["production"][0], ylabel=AXES["production"][1])
    axes[0].legend(fontsize="small")


def draw_sizes(axes: Any, analysis: Analysis) -> None:
    table, overlays = analysis.card.table, analysis.card.overlays
    for ax, pattern, label in zip(axes, ("size-density", "size-spectrum"), (ALL_LIFE, OCEAN), strict=True):
        (row,) = table[table["data"] == label].itertuples()
        x, y = np.log10(overlays[row.Index]["points"].to_numpy()).T
        draw_points(ax, x, y)
        ends, forecast = 10 ** np.array([x.min(), x.max()]), analysis.closed[pattern].points
        for model in (SUBLINEAR, LOGISTIC):
            own, style = forecast[forecast["model"] == model], contender_line(model) | {"linewidth": 1.2}
            biomass = own["x"] * own["y"]
            ax.plot(
                ends,
                biomass.min() / ends,
                **style | {"label": "both logistic" if model == LOGISTIC else model},
            )
            ax.plot(ends, biomass.max() / ends, **style | {"label": None})
        ax.set(xlabel=AXES[pattern][0], ylabel=AXES[pattern][1])
        ax.set_title(f"{label.capitalize()}: exponent {fixed(row.observed, 3)}", size="small")
    axes[0].legend(fontsize="small")
