"""Many series' maximum-likelihood growth fits."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from ecofit.core.text import interval, level_text, number, percent, printable
from ecofit.fit.growth.flags import GROWTH_FLAGS
from ecofit.fit.growth.many import GrowthFits
from ecofit.fit.growth.models import model_title
from ecofit.fit.growth.single import parameter_names
from ecofit.load.census.records import Census
from ecofit.report.document import Document
from ecofit.report.growth_figures import (
    THETA_LABEL,
    draw_theta_histogram,
    mark_thetas,
    model_label,
    stretch_theta_axis,
    time_label,
)
from ecofit.report.growth_sections import GROWTH_REFERENCES, PARAMETER_MEANINGS, methods_paragraph
from ecofit.report.style import GREY, INK, MODEL_LINES, short_label
from ecofit.report.views.growth_fit import exponent_sentence

MOST_PANELS = 5000
_MOST_NAMED = 30
_SYMBOLS = {"theta": "θ", "alpha": "α", "sigma": "σ"}
_DASHES = {"logistic": "7 4", "sublinear": "8 3 2 3"}


def plot(fits: GrowthFits, ax: Axes) -> None:
    fitted = fits.table.query("status == 'ok'")
    name = fits._main_parameter
    if 0 < len(fitted) <= _MOST_NAMED:
        rows = np.arange(len(fitted))
        ax.hlines(rows, fitted[f"{name}_lower"], fitted[f"{name}_upper"], color=INK)
        ax.plot(fitted[name], rows, "o", color=INK)
        ax.set_yticks(rows, [short_label(label) for label in fitted["series"]])
        ax.set(ylim=(len(fitted) - 0.4, -0.6), xlabel=PARAMETER_MEANINGS[name])
        if name == "theta":
            mark_thetas(ax, legend=False)
            ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize="small")
            stretch_theta_axis(ax)
            ax.set_xlabel(THETA_LABEL)
    elif name == "theta":
        ax.set_title(f"Outside the plot: {draw_theta_histogram(ax, fitted[name])}")
    else:
        sns.histplot(x=fitted[name], bins=30, color=GREY, ax=ax)
        ax.set(xlabel=PARAMETER_MEANINGS[name], ylabel="Number of series")


def document(fits: GrowthFits) -> Document:
    table, level = fits.table, level_text(fits.level)
    report = Document(
        f"Density dependence in {len(table):,} series",
        f"{model_title(fits.model)} model, fitted by maximum likelihood",
    )
    overview = fits._overview()
    report.finding(*_finding(fits, overview))
    report.flags(fits.flags)
    report.heading("Overview")
    report.paragraph(" ".join(fits.notes))
    if count := overview["fitted"]:
        named = count <= _MOST_NAMED
        caption = (
            f"Each series' estimate and {level} interval." if named else "The estimates of all fitted series."
        )
        report.figure(
            "overview", caption, lambda ax: plot(fits, ax), size=(8, 1.6 + 0.26 * count if named else 4.2)
        )
        wins = (
            fits.compare()["best"].value_counts().rename(model_label).rename_axis("Model").to_frame("Series")
        )
        report.table("best-models", "How often each nested model has the least AICc.", wins)
    report.table(
        "fits",
        f"All fits, with {level} intervals. Click a heading to sort.",
        table,
        shown=readable_fits(table, fits.model),
    )
    report.heading("Each series")
    rows = table.head(MOST_PANELS).to_dict("records")
    panels = [
        _panel(row, *drawn, fits.model) for row, drawn in zip(rows, fits._curves(MOST_PANELS), strict=True)
    ]
    extent = f"The first {MOST_PANELS:,} series only; the table has them all. " * (len(table) > MOST_PANELS)
    report.panels(
        f"{extent}Counts over time, and growth rate against abundance with the fitted curves.", panels
    )
    report.heading("Methods")
    report.paragraph(methods_paragraph(fits.model, fits.level) + exponent_sentence(fits.model, fits.k))
    report.references(GROWTH_REFERENCES)
    return report


def readable_fits(table: pd.DataFrame, model: str) -> pd.DataFrame:
    """Each estimate and its limits in one cell."""
    shown = pd.DataFrame(
        {"Series": table["series"].map(printable), "Transitions": table["n"], "Step": table["step"]}
    )
    for name in parameter_names(model)[:4]:
        limits = table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()
        fixed = name == "theta" and model != "theta-logistic"
        shown[_SYMBOLS.get(name, name)] = [number(row[0]) if fixed else interval(*row) for row in limits]
    return shown.assign(AICc=table["aicc"], Notes=table["flags"].str.replace(";", ", ") + table["reason"])


def _finding(fits: GrowthFits, overview: dict[str, float]) -> list[str]:
    lead = f"{overview['fitted']:,} of {len(fits.table):,} series could be fitted."
    if not overview["fitted"]:
        return [lead]
    symbol = _SYMBOLS.get(fits._main_parameter, "growth rate")
    lead += (
        f" Their median {symbol} is {number(overview['median'])}, and half lie between "
        f"{number(overview['first_quartile'])} and {number(overview['third_quartile'])}."
    )
    if fits.model != "theta-logistic":
        return [lead]
    return [
        lead,
        f"The {level_text(fits.level)} interval excludes logistic growth (θ = 1) in "
        f"{percent(overview['excludes_logistic'])} of them, Gompertz growth (θ = 0) in "
        f"{percent(overview['excludes_gompertz'])}, and θ = −1/4 in {percent(overview['excludes_sublinear'])}.",
        "Counting error pulls θ towards 0, so a median near 0 is expected even of logistic populations. "
        "The command ecofit pool (pool_growth in Python) estimates a shared θ that allows for it.",
    ]


def _panel(row: dict[str, Any], census: Census, drawn: dict[str, Any], model: str) -> dict[str, Any]:
    panel: dict[str, Any] = {"title": printable(row["series"]), "lines": [row["reason"]], "charts": []}
    if census.time.size:
        breaks = np.flatnonzero(census.gap[1:] != 1) + 1
        time, abundance = (
            _rounded(np.insert(v, breaks, np.nan), digits)
            for v, digits in ((census.time, 8), (census.abundance, 4))
        )
        joined = {"label": "", "color": GREY, "dash": "none", "x": time, "y": abundance}
        panel["charts"].append({"xlabel": time_label(census), "ylabel": "Abundance", "curves": [joined]})
    if drawn:
        estimates = (
            f"{_SYMBOLS.get(name, name)} = {interval(row[name], row[f'{name}_lower'], row[f'{name}_upper'])}"
            for name in parameter_names(model)[:4]
        )
        flags = [GROWTH_FLAGS[code].message for code in row["flags"].split(";") if code]
        panel["lines"] = [f"{'; '.join(estimates)}. {row['n']} transitions of {census.step_text}.", *flags]
        grid = _rounded(drawn["grid"])
        curves = [
            {
                "label": model_label(name),
                "color": MODEL_LINES[name]["color"],
                "dash": _DASHES.get(name, "none"),
                "x": grid,
                "y": _rounded(growth, 3),
            }
            for name, growth in drawn["curves"].items()
        ]
        points = {"x": _rounded(drawn["x"]), "y": _rounded(drawn["y"], 3)}
        panel["charts"].append(
            {
                "xlabel": "Abundance",
                "ylabel": "Growth rate per step",
                "logx": True,
                **points,
                "curves": curves,
            }
        )
    return panel


def _rounded(values: Any, digits: int = 5) -> list[float | None]:
    """Short numbers keep a page of a thousand panels small."""
    return [float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in values.tolist()]
