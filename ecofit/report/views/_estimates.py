"""Tables and figures of estimates, for the reports on abundance."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import interval, level_text, number
from ecofit.report.document import Document
from ecofit.report.style import BLUE
from ecofit.report.views import _power_law_sections as sections
from ecofit.report.views._power_law_drawing import draw_forest, reference_style
from ecofit.report.views._power_law_sections import parameter_words
from ecofit.report.words import remarks

if TYPE_CHECKING:
    from ecofit.results import Fit, FitTable

MOST_FOREST_ROWS = 40
SAD_MEANINGS = {
    "mu": "μ, the centre of ln abundance",
    "sigma": "σ, the spread of ln abundance",
    "alpha": "Fisher's α, an index of diversity",
    "mean": "Mean abundance",
    "size": "Shape k (the smaller, the more uneven)",
}
SHORT_WORDS = {
    "exponent": "Exponent",
    "log10_intercept": "log10 intercept",
    "shuffled": "Exponent if shuffled",
    "poisson": "Exponent if Poisson",
    "mu": "μ",
    "sigma": "σ",
    "alpha": "Fisher's α",
    "mean": "Mean",
    "size": "Shape k",
    "aicc": "AICc",
    "p_value": "P of fit",
}


def in_sentence(name: str) -> str:
    words = SHORT_WORDS[name]
    return words if name == "alpha" else words.lower()


def limits_of(name: str) -> list[str]:
    return [name, f"{name}_lower", f"{name}_upper"]


def add_parameters(
    report: Document, fit: Fit, remark: str, words: Callable[[str], str] = parameter_words
) -> None:
    report.heading("Estimates")
    sections.add_parameters(
        report, fit.params, f"Estimates with {level_text(fit.level)} intervals. {remark}", words
    )


def add_batch_table(
    report: Document,
    batch: FitTable,
    estimates: Sequence[str],
    plain: Iterable[str] = (),
    counted: str = "Points",
) -> None:
    table = batch.table
    shown = pd.DataFrame({"Group": table["series"].map(str), counted: table["n"]})
    for name in estimates:
        shown[SHORT_WORDS[name]] = [
            interval(*row) for row in table.reindex(columns=limits_of(name)).to_numpy(float)
        ]
    for name in plain:
        shown[SHORT_WORDS[name]] = table[name]
    shown["Notes"] = remarks(table)
    report.heading("Estimates")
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
    ax.set_xlabel(SAD_MEANINGS.get(name) or SHORT_WORDS[name])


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
        f"Each group's {in_sentence(name)}, with its {level_text(batch.level)} interval."
        + " Values far outside the rest are drawn at the edge." * many,
        lambda ax: draw_estimates(ax, table, name, references),
        size=(8, 5 if many else 1.5 + 0.25 * count),
    )


def range_text(table: pd.DataFrame, name: str, noun: str = "groups") -> str:
    values = table.loc[table["status"] == "ok", name]
    if values.empty:
        return f"None of the {noun} could be fitted."
    low, median, high = map(number, values.quantile([0.25, 0.5, 0.75]))
    return (
        f"{len(values):,} of {len(table):,} {noun} could be fitted. Their median {in_sentence(name)} is {median}, "
        f"and half lie between {low} and {high}."
    )


def sides_text(batch: FitTable, value: float, meaning: str) -> str:
    """How many groups' intervals lie on each side of an exponent."""
    fitted = batch.table.query("status == 'ok'")
    if fitted.empty:
        return ""
    below, above = (fitted["exponent_upper"] < value).sum(), (fitted["exponent_lower"] > value).sum()
    return (
        f"An exponent of {number(value)} means {meaning}; the {level_text(batch.level)} interval lies below that in "
        f"{below:,} of the groups, and above it in {above:,}."
    )
