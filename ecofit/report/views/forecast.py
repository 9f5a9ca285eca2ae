"""The contenders' forecasts of one pattern."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import listed, number
from ecofit.predict.contenders import MODELS
from ecofit.predict.forecasts import QUANTITIES, TITLES
from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.style import short_label
from ecofit.report.views._contenders import MARKS, add_assumptions, contender_line

if TYPE_CHECKING:
    from ecofit.predict.forecasts import Forecast

AXES = {
    "abundance-distribution": ("Share of species that are commoner", "Abundance over its geometric mean"),
    "growth-abundance": ("Growth rate over its geometric mean", "Abundance over its geometric mean"),
    "production": ("Biomass (g/m²)", "Production (g/m²/yr)"),
    "taylor": ("Mean biomass (g/m²)", "Variance among species (g²/m⁴)"),
    "temporal-taylor": ("Mean biomass (g/m²)", "Variance over time (g²/m⁴)"),
    "size-density": ("Body mass (g)", "Density (individuals/m²)"),
    "size-spectrum": ("Body mass (g)", "Individuals in a size class (per m²)"),
}


def plot(forecast: Forecast, ax: Axes) -> None:
    draw_forecast(ax, forecast, forecast.points)


def draw_forecast(ax: Axes, forecast: Forecast, points: pd.DataFrame) -> None:
    by_size = forecast.pattern.startswith("size-")
    for model, own in points.groupby("model", sort=False):
        style = contender_line(str(model))
        if forecast.simulations or by_size:
            style.update(linestyle="", marker=MARKS[str(model)], markersize=4, fillstyle="none")
            ax.plot(own["x"], own["y"], **style)
            continue
        for _, line in own.groupby("group", sort=False):
            ax.plot(line["x"], line["y"], **style)
            style["label"] = None
    if points["group"].nunique() > 1 and forecast.pattern in ("production", "size-density", "size-spectrum"):
        for name, own in points.groupby("group", sort=False):
            # To the right of a rising line's end, or of a group's highest point, there is nothing to cross.
            place = own.loc[own["y" if by_size else "x"].idxmax(), ["x", "y"]]
            ax.annotate(
                short_label(name), tuple(place), (6, 0), textcoords="offset points", va="center", size="small"
            )
        ax.margins(0.2, 0.05)
    x_label, y_label = AXES[forecast.pattern]
    ax.set(xlabel=x_label, ylabel=y_label)
    if len(points):
        ax.set(xscale="linear" if forecast.pattern == "abundance-distribution" else "log", yscale="log")
        ax.legend(fontsize="small")


def document(forecast: Forecast) -> Document:
    report = Document(
        f"Forecast: {TITLES[forecast.pattern]}", "What would each kind of growth lead one to see?"
    )
    report.finding(_headline(forecast.table), forecast._how())
    points, table = forecast.points, forecast.table
    names = points["group"].unique()
    if 1 < len(names) <= 6 and not forecast.pattern.startswith("size-"):

        def draw(axes: Any) -> None:
            for ax, name in zip(axes, names, strict=False):
                draw_forecast(ax, forecast, points[points["group"] == name])
                ax.set_title(short_label(name))
            for ax in axes[len(names) :]:
                ax.set_visible(False)

        rows = (len(names) + 1) // 2
        report.figure("forecast", "One panel a group.", draw, grid=(rows, 2), size=(9, 3.6 * rows))
    else:
        report.figure("forecast", "Each contender's forecast.", lambda ax: plot(forecast, ax))
    report.flags(forecast.flags)
    report.heading("The forecasts")
    shown = forecast._shown()
    report.table("forecasts", "Each contender's values.", table, shown=shown.rename(columns=str.capitalize))
    add_assumptions(report, forecast.assumptions, table)
    report.references([HATTON_2024])
    return report


def _headline(table: pd.DataFrame) -> str:
    """The exponent, or else the width, under each model."""
    quantity = "exponent" if table["quantity"].eq("exponent").any() else "width"
    values = table[table["quantity"] == quantity].dropna(subset="value").groupby("model", sort=False)["value"]
    spans = {model: dict.fromkeys(map(number, (own.min(), own.max()))) for model, own in values}
    if not spans:
        return "No community gave a forecast."
    each = (f"{' to '.join(ends)} under the {MODELS[str(model)]} model" for model, ends in spans.items())
    ranges = " A range runs over the groups." * any(len(ends) > 1 for ends in spans.values())
    return f"The {QUANTITIES.get(quantity, quantity)} is {listed(each)}.{ranges}"
