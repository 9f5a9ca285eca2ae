"""Every line of evidence on θ, from the studies' summaries, on one axis."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import counted, fixed, listed
from ecofit.report.document import Document
from ecofit.report.growth_figures import THETA_LABEL
from ecofit.report.style import INK, MODEL_LINES

SOURCES = ("growth-shape", "density-dependence", "sibly", "production")
_TICKS = (-3, -1, 0, 1, 3, 10)
_LINES = {
    "sublinear": (-0.25, "−1/4, sublinear"),
    "gompertz": (0, "0, Gompertz"),
    "logistic": (1, "1, logistic"),
}
_REACH = (-4.5, 14)


def evidence(results: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """``results`` are those of whichever ``SOURCES`` have been run."""
    return pd.DataFrame(_lines(results), columns=["group", "line", "theta", "lower", "upper"])


def _lines(results: Mapping[str, Mapping[str, Any]]) -> Iterator[tuple[Any, ...]]:
    def limits(row: Mapping[str, Any], name: str) -> list[float]:
        return [float(row[name + end]) for end in ("", "_lower", "_upper")]

    for kind, row in results.get("growth-shape", {}).get("kinds", {}).items():
        studies = counted(row["studies"], "study", "studies")
        yield "Over a wide range of density", f"{kind.capitalize()}, {studies}", *limits(row, "theta")
    censuses = "Censuses, mostly near K"
    if pooled := results.get("density-dependence"):
        yield (
            censuses,
            "Pooled, continuous growth",
            *limits(pooled["continuous"]["overall"]["sibly"], "theta"),
        )
        yield censuses, "Pooled, yearly steps", *limits(pooled["overall"]["sibly"], "theta")
    if sibly := results.get("sibly"):
        yield (
            censuses,
            "Median of single series, in steps",
            *(sibly["groups"]["overall"][end] for end in ("median", "lower", "upper")),
        )
    if production := results.get("production"):
        exponent = limits(production["pooled_over_sets"]["field sets"], "exponent")
        yield "Across ecosystems", "Production's exponent, less 1", *np.subtract(exponent, 1)


def overall_answer(table: pd.DataFrame) -> str:
    """Whether the lines of ``evidence`` leave any θ that suits them all."""
    if table.empty:
        return ""
    lower, upper = table["lower"].max(), table["upper"].min()
    if lower <= upper:
        return f"Every line of evidence allows a shape θ from {fixed(lower)} to {fixed(upper)}."
    low, high = map(fixed, table["theta"].agg(["min", "max"]))
    return f"No one shape of growth suits all the evidence: its {len(table)} estimates of θ run from {low} to {high}."


def add_evidence(report: Document, results: Mapping[str, Mapping[str, Any]]) -> None:
    table, absent = evidence(results), [study for study in SOURCES if study not in results]
    caption = (
        "Every line of evidence on θ, with 95% intervals; an arrow runs off the axis. The lines do not all measure one "
        "thing: a θ of yearly steps (a map) is not that of continuous growth (a flow), and production compares "
        "ecosystems, not densities."
    )
    caption += f" To add the rest, run {listed(absent)} into the same folder first." * bool(absent)

    def draw(ax: Axes) -> None:
        heights = np.arange(len(table)) + np.cumsum(table["group"] != table["group"].shift())
        draw_limits(ax, heights, table[["theta", "lower", "upper"]].to_numpy(), legend=True)
        titles = heights.groupby(table["group"], sort=False).min() - 1
        ax.set_yticks([*heights, *titles], [*table["line"], *titles.index])
        for label in ax.get_yticklabels()[len(table) :]:
            label.set_fontweight("bold")
        ax.set(ylim=(heights.max() + 0.6, -0.5), xlabel=THETA_LABEL)

    if len(table):
        report.figure(
            "evidence", caption, draw, size=(8, 1.4 + 0.3 * (len(table) + table["group"].nunique()))
        )


def draw_limits(ax: Axes, heights: Any, limits: Any, *, color: str = INK, legend: bool = False) -> None:
    """Rows of θ with its limits, on an axis that is stretched near 0 and marks the hypotheses."""
    if not ax.lines:
        ax.set_xscale("function", functions=(np.arcsinh, np.sinh))
        ax.set_xticks(_TICKS, [str(tick).replace("-", "−") for tick in _TICKS])
        ax.set_xlim(_REACH)
        ax.tick_params(axis="y", length=0)
        for law, (theta, words) in _LINES.items():
            ax.axvline(theta, linewidth=1.2, label=f"θ = {words}", **MODEL_LINES[law])
    heights, edges = np.asarray(heights, float), np.sinh(np.arcsinh(_REACH) + np.array([0.08, -0.08]))
    estimate, lower, upper = np.clip(limits, *edges).T
    ax.hlines(heights, lower, upper, color=color, linewidth=1.5)
    for ends, edge, marker in ((lower, edges[0], "<"), (upper, edges[1], ">")):
        ax.plot(ends[ends == edge], heights[ends == edge], marker, color=color, markersize=4)
    inside = (edges[0] < estimate) & (estimate < edges[1])
    ax.plot(estimate[inside], heights[inside], "o", color=color, markersize=4.5)
    if legend:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize="small", columnspacing=1)
