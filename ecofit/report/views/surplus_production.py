"""One harvested stock."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes

from ecofit.core.text import interval, number
from ecofit.fit.growth.designs.harvest import NO_ASSESSMENT, SurplusProductionFit
from ecofit.fit.growth.designs.results import DesignComparison, label_of
from ecofit.report import design_sections as sections
from ecofit.report.document import Document

POLACHECK_1993 = (
    "Polacheck, Hilborn & Punt (1993). Fitting surplus production models: comparing methods and measuring "
    "uncertainty. Canadian Journal of Fisheries and Aquatic Sciences 50, 2597–2607."
)


def plot(fit: SurplusProductionFit, ax: Axes, comparison: DesignComparison | None = None) -> None:
    years = fit.fitted
    sections.draw_fit(ax, years["time"], years["index"])
    expected = comparison.expected if comparison else {label_of(fit._model): years["fitted"]}
    for place, label in enumerate(sections.rivals_drawn(comparison) if comparison else expected):
        sections.draw_model(ax, years["time"], expected[label], label, place)
    ax.locator_params(axis="x", integer=True, nbins=6)
    ax.set(xlabel="Time", ylabel="Index", ylim=(0, None))
    ax.legend()


def document(fit: SurplusProductionFit, comparison: DesignComparison | None = None) -> Document:
    comparison, derived = comparison or fit.compare(), fit.derived
    logistic, sublinear = (fit.sensitivity.loc[shape] for shape in ("θ = 1", "θ = −1/4"))
    best = (
        "The best fit has no maximum sustainable yield."
        if "no_msy" in fit.flags
        else f"The maximum sustainable yield is {interval(*derived.loc['msy'])}, at a biomass of "
        f"{interval(*derived.loc['b_msy'])}."
    )
    answer = [
        f"{best} If growth is logistic it is {number(logistic['msy'])}, at {number(logistic['b_msy_share'], 2)} of K; "
        f"if sublinear, {number(sublinear['msy'])}, at {number(sublinear['b_msy_share'], 2)} of K.",
        sections.shape_in_words(fit),
        NO_ASSESSMENT,
    ]

    def draw(axes: Any) -> None:
        plot(fit, axes[0], comparison)
        for place, label in enumerate(sections.rivals_drawn(comparison)):
            curve = fit._surplus(comparison.models[label])
            sections.draw_model(axes[1], curve["share"], curve["surplus"], label, place)
        top = min(axes[1].get_ylim()[1], 2.5 * fit.sensitivity["msy"].max())
        axes[1].set(
            xlabel="Biomass, as a share of K", ylabel="Surplus in each step", xlim=(0, 1), ylim=(0, top)
        )

    return sections.design_document(
        comparison,
        "What catch could this stock sustain, and how much does that depend on the shape of its growth?",
        answer,
        ("The index with each model's fit, and the catch that each would sustain at every biomass.", draw),
        "Catches were taken as exact, growth as free of noise, and the index as that at the start of each step "
        "(Polacheck et al. 1993).",
        [POLACHECK_1993],
    )
