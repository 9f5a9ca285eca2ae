"""One density experiment, or stock and recruits."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes

from ecofit.core.text import interval
from ecofit.fit.growth.designs.density import DensityResponseFit
from ecofit.fit.growth.designs.results import DesignComparison, label_of
from ecofit.report import design_sections as sections
from ecofit.report.document import Document


def plot(
    fit: DensityResponseFit, ax: Axes, comparison: DesignComparison | None = None, *, each: bool = False
) -> None:
    """The end, or that for ``each`` at the start."""
    units = fit.fitted.query("used")
    sections.draw_fit(ax, units["start"], units["end"] / (units["start"] if each else 1))
    models = (
        {label: comparison.models[label] for label in sections.rivals_drawn(comparison)} if comparison else {}
    )
    limits = ax.get_ylim()
    for place, (label, model) in enumerate((models or {label_of(fit._model): fit._model}).items()):
        curve = fit._curve(model)
        sections.draw_model(ax, curve["start"], curve["end"] / (curve["start"] if each else 1), label, place)
    ax.set(xlabel="Start", ylabel="End over start" if each else "End")
    if not each:
        ax.set_ylim(limits)
        ax.legend()
    else:
        ax.set(xscale="log", yscale="log" if units["end"].all() else "linear")


def document(fit: DensityResponseFit, comparison: DesignComparison | None = None) -> Document:
    comparison, answer = comparison or fit.compare(), [sections.shape_in_words(fit)]
    if not fit._model._is_continuous and "flow" in fit.sensitivity.index:
        flow = interval(*fit.sensitivity.loc["flow", ["theta", "theta_lower", "theta_upper"]])
        answer.append(
            f"A map over a whole season draws θ towards 0. If the population grew throughout, its own θ is {flow}."
        )

    def draw(axes: Any) -> None:
        for ax, each in zip(axes, (False, True), strict=True):
            plot(fit, ax, comparison, each=each)

    usual = " Curves are for the average block and conditions." * (
        "block" in fit.fitted or bool(fit._model._inputs)
    )
    return sections.design_document(
        comparison,
        "How does growth depend on the density at which a unit starts?",
        answer,
        (f"Each unit's end against its start, and the same per individual.{usual}", draw),
        "Starts were taken as exact."
        + " Blocks multiplied the end, with effects that sum to zero." * ("block" in fit.fitted),
    )
