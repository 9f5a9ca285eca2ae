"""Tables and figures of estimates, for the reports on abundance."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import interval, level_text
from ecofit.report.document import Document
from ecofit.report.style import BLUE
from ecofit.report.views._power_law_drawing import draw_forest, reference_style

if TYPE_CHECKING:
    from ecofit.results import Fit, FitTable

MOST_FOREST_ROWS = 40


def limits_of(name: str) -> list[str]:
    return [name, f"{name}_lower", f"{name}_upper"]


def add_parameters(report: Document, fit: Fit, remark: str) -> None:
    shown = fit.params.rename(columns=str.capitalize).rename_axis("Parameter")
    caption = f"Estimates with {level_text(fit.level)} intervals. {remark}"
    report.table("parameters", caption, fit.params, shown=shown, digits=4)


def add_batch_table(
    report: Document, batch: FitTable, estimates: Sequence[str], plain: Iterable[str] = ()
) -> None:
    table = batch.table
    shown = pd.DataFrame({"Group": table["series"].map(str), "n": table["n"]})
    for name in estimates:
        shown[name] = [interval(*row) for row in table.reindex(columns=limits_of(name)).to_numpy(float)]
    for name in plain:
        shown[name] = table[name]
    shown["Remarks"] = table["flags"].str.replace(";", ", ") + table["reason"]
    report.table("fits", f"Each group, with {level_text(batch.level)} intervals.", table, shown=shown)


def draw_rows(
    ax: Axes, labels: Sequence[object], limits: Any, references: Sequence[float], bold: Sequence[bool] = ()
) -> None:
    """A forest plot without its legend, which would call these exponents k."""
    draw_forest(ax, labels, limits, references, bold)
    if legend := ax.get_legend():
        legend.remove()


def draw_estimates(ax: Axes, table: pd.DataFrame, name: str, references: Sequence[float] = ()) -> None:
    """A labelled row for each group, or for many groups an unlabelled one in order of size."""
    fitted = table[table["status"] == "ok"]
    if 0 < len(fitted) <= MOST_FOREST_ROWS:
        draw_rows(ax, fitted["series"].tolist(), fitted[limits_of(name)], references)
    elif len(fitted):
        estimate, lower, upper = fitted.sort_values(name)[limits_of(name)].to_numpy(float).T
        rows = np.arange(1, len(fitted) + 1)
        # Runaway estimates and open intervals would otherwise set the scale.
        low, high = np.quantile(estimate, [0.05, 0.95])
        view = low - (high - low) - 1e-6, high + (high - low) + 1e-6
        ax.hlines(rows, np.clip(lower, *view), np.clip(upper, *view), color=BLUE, alpha=0.3, linewidth=0.8)
        ax.plot(np.clip(estimate, *view), rows, ".", color=BLUE, markersize=4)
        for position, value in enumerate(references):
            ax.axvline(value, **reference_style(position))
        ax.set_ylabel("Groups, in order of the estimate")
    ax.set_xlabel(name.capitalize() if name == "exponent" else name)


def add_estimates_figure(
    report: Document, batch: FitTable, name: str, references: Sequence[float] = ()
) -> None:
    table = batch.table
    count = int((table["status"] == "ok").sum())
    if not count:
        return
    many = count > MOST_FOREST_ROWS
    report.figure(
        name,
        f"Each group's {name}, with its {level_text(batch.level)} interval."
        + " Values far outside the rest are drawn at the edge." * many,
        lambda ax: draw_estimates(ax, table, name, references),
        size=(8, 5 if many else 1.5 + 0.25 * count),
    )


def range_text(table: pd.DataFrame, name: str, noun: str = "groups") -> str:
    values = table.loc[table["status"] == "ok", name]
    if values.empty:
        return f"None of the {noun} could be fitted."
    middle = interval(*values.quantile([0.5, 0.25, 0.75]))
    return (
        f"Of {len(table):,} {noun}, {len(values):,} could be fitted. Median {name} and quartiles: {middle}."
    )
