"""One growth curve."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ecofit.core.text import interval, number
from ecofit.fit.growth.designs.curves import GrowthCurveFit
from ecofit.fit.growth.designs.results import DesignComparison, label_of
from ecofit.report import design_sections as sections
from ecofit.report.document import Document
from ecofit.report.style import short_label

BARANYI_1994 = (
    "Baranyi & Roberts (1994). A dynamic approach to predicting bacterial growth in food. International Journal of "
    "Food Microbiology 23, 277–294."
)


def plot(
    fit: GrowthCurveFit, ax: Axes, comparison: DesignComparison | None = None, *, logged: bool = False
) -> None:
    """On a ``logged`` axis the blank is taken off."""
    table, given = fit.fitted, fit.choices
    blank = fit.params["estimate"].get("blank", given["given"]["blank"]) * logged
    sections.draw_fit(ax, table["time"], table["value"] - blank, table["used"])
    own = [label_of(fit._model)]
    for place, label in enumerate(sections.rivals_drawn(comparison) if comparison else own):
        time, expected = fit._curve(comparison.models[label] if comparison and label not in own else None)
        sections.draw_model(ax, time, expected - blank, label, place)
    if logged:
        seen = (table["value"] - blank).loc[lambda value: value > 0]
        ax.set(
            yscale="log",
            ylim=(max(seen.min(), seen.max() * 1e-12) / 2, seen.max() * 2) if len(seen) else None,
        )
    else:
        ax.legend()
    unit = f" ({given['time_unit']})" * bool(given["time_unit"])
    name = (
        short_label(given["value_name"]) if given["value_name"] not in ("value", "abundance") else "Reading"
    )
    ax.set(xlabel=f"Time{unit}", ylabel=name + ", less the blank" * bool(blank))


def document(fit: GrowthCurveFit, comparison: DesignComparison | None = None) -> Document:
    comparison, derived = comparison or fit.compare(), fit.derived
    unit = (fit.choices["time_unit"] or "time units").removesuffix("s")
    lag = f", after a lag of {interval(*fit.params.loc['lag'])}" if "lag" in fit.params.index else ""
    where = f"at a density of {number(fit.rate_at)}" if fit.rate_at else "when rare"
    plateau = (
        "It has not clearly levelled off"
        if "no_plateau" in fit.flags
        else f"It levels off at {interval(*derived.loc['plateau'])}"
    )
    thetas = fit.sensitivity.get("theta")
    answer = [
        sections.shape_in_words(fit),
        f"The culture grows at {interval(*derived.loc['max_rate'])} per {unit} {where}, doubling in "
        f"{interval(*derived.loc['doubling_time'])} {unit}s{lag}. {plateau}.",
    ]
    if thetas is not None and np.ptp(thetas) > 0.05:
        answer.append(
            f"With and without a fitted lag and blank, θ runs from {number(thetas.min())} to {number(thetas.max())}."
        )

    def draw(axes: Any) -> None:
        for ax, logged in zip(axes, (False, True), strict=True):
            plot(fit, ax, comparison, logged=logged)

    return sections.design_document(
        comparison,
        "How fast does this culture grow, and how does its growth slow with density?",
        answer,
        ("The readings and the fitted curves, on a plain and a logarithmic scale.", draw),
        "Each reading was N plus any blank. A lag took the form of Baranyi & Roberts (1994), at the rate "
        "of the first density.",
        [BARANYI_1994],
    )
