"""Log-log scatter, fitted lines and forest plots, for any report of a power law."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ecofit.core.text import fixed, level_text
from ecofit.fit.power_law.points import Floats
from ecofit.fit.power_law.wording import value_text
from ecofit.report.style import BLUE, GREEN, GREY, INK, MARKERS, PALETTE, PURPLE, VERMILION, short_label

if TYPE_CHECKING:
    from ecofit.fit.power_law.results import PowerLawFit

_REFERENCE_LINES = [(GREEN, ":"), (VERMILION, "--"), (PURPLE, "-."), (GREY, (0, (5, 1, 1, 1, 1, 1)))]
_MOST_POINTS = 20_000


def reference_style(position: int) -> dict[str, Any]:
    colour, dashes = _REFERENCE_LINES[position % len(_REFERENCE_LINES)]
    return {"color": colour, "linestyle": dashes, "linewidth": 1.4}


def group_style(position: int) -> dict[str, Any]:
    return {"color": PALETTE[position % len(PALETTE)], "marker": MARKERS[position % len(MARKERS)]}


def span(log10_x: Floats, count: int = 60) -> Floats:
    """Values of x, evenly spaced on a logarithmic axis over the range of the data."""
    return np.logspace(log10_x.min(), log10_x.max(), count)


def draw_points(ax: Axes, log10_x: Floats, log10_y: Floats, **style: Any) -> None:
    """Points on log-log axes. Of very many, an even sample is drawn."""
    crowded, every = len(log10_x) > 300, len(log10_x) // _MOST_POINTS + 1
    style = {"color": GREY, "s": 8 if crowded else 20, "alpha": 0.4 if crowded else 0.7, **style}
    ax.scatter(10 ** log10_x[::every], 10 ** log10_y[::every], linewidths=0, **style)
    ax.set(xscale="log", yscale="log")


def draw_line(ax: Axes, log10_x: Floats, intercept: float, exponent: float, **style: Any) -> None:
    ends = span(log10_x, 2)
    ax.plot(ends, 10 ** (intercept + exponent * np.log10(ends)), **style)


def draw_reference_slopes(ax: Axes, log10_x: Floats, log10_y: Floats, slopes: Iterable[float]) -> None:
    """Lines of given slopes through the centre of the points. They leave the axes' limits alone."""
    limits = ax.get_ylim()
    for position, slope in enumerate(slopes):
        intercept = log10_y.mean() - slope * log10_x.mean()
        draw_line(
            ax, log10_x, intercept, slope, label=f"slope {value_text(slope)}", **reference_style(position)
        )
    ax.set_ylim(limits)


def draw_bands(ax: Axes, predicted: pd.DataFrame, label: str, level: float) -> None:
    """The fitted line of a table of predictions, its band, and the limits of a new observation.

    Draw the points first.
    """
    x, centre = predicted["x"], "median" if "median" in predicted else "line"
    # A band from very few points can span hundreds of decades, and would squash them to nothing.
    low, high = np.log10(ax.get_ylim())
    room = np.clip(high - low, 1, 6)
    bands = predicted.filter(regex="_lower$|_upper$").clip(10 ** (low - room), 10 ** (high + room))
    if "new_lower" in predicted:
        limits = bands["new_lower"], bands["new_upper"]
        words = f"{level_text(level)} of new points"
        ax.fill_between(x, *limits, color=BLUE, alpha=0.09, linewidth=0, zorder=0, label=words)
    limits = bands[f"{centre}_lower"], bands[f"{centre}_upper"]
    words = f"{level_text(level)} band of the {centre}"
    ax.fill_between(x, *limits, color=BLUE, alpha=0.3, linewidth=0, label=words)
    ax.plot(x, predicted[centre], color=BLUE, linewidth=2, label=label)


def label_axes(ax: Axes, x_label: str, y_label: str, *, adjusted: bool = False) -> None:
    ax.set_xlabel(short_label(x_label, 60))
    ax.set_ylabel(short_label(y_label, 50) + "\nat the mean of the covariates" * adjusted)


def draw_power_law(ax: Axes, fit: PowerLawFit, *, legend: bool = True) -> None:
    """The points, the fitted line with its bands, and the slopes that it was set against."""
    estimates = fit.params["estimate"]
    log10_y, _ = fit._at_mean_covariates(estimates[fit._terms.covariate_parameters].to_numpy())
    draw_points(ax, fit.log10_x, log10_y)
    label = f"{'median' if fit.method == 'ols' else fit.method.upper()}, slope {fixed(estimates['exponent'])}"
    draw_bands(ax, fit.predict(span(fit.log10_x)), label, fit.level)
    draw_reference_slopes(ax, fit.log10_x, log10_y, fit.against)
    label_axes(ax, fit.x_label, fit.y_label, adjusted=bool(fit._terms.covariate_parameters))
    if legend:
        place_legend(ax, estimates["exponent"])


def place_legend(ax: Axes, exponent: float) -> None:
    """In the corner that a line of this slope leaves free."""
    ax.legend(loc="upper left" if exponent >= 0 else "upper right", fontsize="small")


def draw_groups(
    ax: Axes, lines: Sequence[tuple[dict[str, Any], Floats, Floats]], *, legend: bool = True
) -> None:
    """Each group's points and line, from its row of a table and its log10 x and y. Few enough are named."""
    for position, (row, log10_x, log10_y) in enumerate(lines):
        style = group_style(position)
        draw_points(ax, log10_x, log10_y, **style)
        draw_line(ax, log10_x, row["log10_intercept"], row["exponent"], color=style["color"], linewidth=1.8)
    if legend and len(lines) <= len(PALETTE):
        labels = [f"{short_label(row['series'], 24)} ({fixed(row['exponent'])})" for row, _, _ in lines]
        name_groups(ax, labels, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")


def name_groups(ax: Axes, labels: Sequence[str], **placing: Any) -> None:
    legend = ax.legend(
        [Line2D([], [], **group_style(at)) for at in range(len(labels))], ["-"] * len(labels), **placing
    )
    # Set afterwards, since a legend would skip a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def mark_exponents(ax: Axes, values: Iterable[float]) -> None:
    """Vertical lines at the exponents that were tested, with a legend above the axes."""
    for position, value in enumerate(values):
        ax.axvline(value, label=f"k = {value_text(value)}", **reference_style(position))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, fontsize="small", borderaxespad=0)


def draw_forest(
    ax: Axes, labels: Sequence[object], limits: Any, references: Iterable[float], bold: Sequence[bool] = ()
) -> None:
    """One estimate a row, top down. ``limits`` has the three columns estimate, lower and upper.

    Rows marked in ``bold`` are summaries; those with no estimate are headings.
    """
    estimate, lower, upper = np.asarray(limits, dtype=float).reshape(-1, 3).T
    rows = np.arange(len(labels))
    summary = np.asarray(bold, dtype=bool) if len(bold) else np.zeros(len(rows), dtype=bool)
    mark_exponents(ax, references)
    for chosen, colour, marker in ((~summary, BLUE, "o"), (summary, INK, "D")):
        ax.plot(estimate[chosen], rows[chosen], marker, color=colour, markersize=5, zorder=3)
        bounded = chosen & np.isfinite(lower) & np.isfinite(upper)
        ax.hlines(rows[bounded], lower[bounded], upper[bounded], color=colour, linewidth=1.6)
    for row in rows[np.isinf(lower) | np.isinf(upper)]:
        ax.axhline(row, color=GREY, linewidth=0.8)
    ax.set_yticks(rows, [short_label(label, 48) for label in labels])
    for tick, is_summary in zip(ax.get_yticklabels(), summary, strict=True):
        tick.set_fontweight("bold" if is_summary else "normal")
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlabel="Exponent")
    ax.tick_params(axis="y", length=0)
