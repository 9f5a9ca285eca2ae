"""The report's section on sublinear against logistic growth."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ecofit.core.text import fixed, listed, number
from ecofit.report.document import Document
from ecofit.report.style import MODEL_LINES
from ecofit.report.views.temporal_curve import CURVE_CAPTION, draw_means
from ecofit.studies.base import Claim
from ecofit.studies.temporal_stability.growth import (
    GRID,
    GROWTH_MODELS,
    MANY_SPECIES,
    RICHNESS,
    GrowthContrast,
)
from ecofit.studies.temporal_stability.models import direction, poorest_and_richest

_CHANGED = {"capacity": "carrying capacity", "births": "births", "additive": "the growth rate directly"}
_TITLES = {"capacity": "Carrying capacity", "births": "Births", "additive": "Growth rate"}
_MARKERS = {"logistic": "s", "sublinear": "o"}


def finding(growth: GrowthContrast) -> tuple[str, str]:
    """The answer, and its detail."""
    gains = [direction(*poorest_and_richest(curve, "stability")) > 0 for curve in growth.curves.values()]
    words = (
        "Diversity steadies the total under sublinear growth as well as logistic, so that pattern cannot "
        "tell them apart."
        if all(gains)
        else "Diversity does not clearly steady the total under every growth model."
    )
    ahead, behind = _sides(growth)
    if ahead and behind:
        return words, (
            "Whether sublinear or logistic growth gains more depends on what the environment disturbs. "
            f"With {RICHNESS} species the sublinear total is {_ratios(growth, behind)}, "
            f"but {_ratios(growth, ahead, first=False)}."
        )
    return words, f"With {RICHNESS} species the sublinear total is {_ratios(growth, list(_CHANGED))}."


def claim(growth: GrowthContrast) -> Claim:
    ahead, behind = _sides(growth)
    verdict = (
        "That depends on the noise."
        if ahead and behind
        else "With some noise."
        if ahead
        else "No."
        if behind
        else "Undecided."
    )
    return Claim(
        "Does sublinear growth give diversity a greater effect on temporal stability?",
        "Asked by neither paper",
        f"With {RICHNESS} species the sublinear total is {_ratios(growth, list(_CHANGED))}",
        verdict,
    )


def add_sections(report: Document, growth: GrowthContrast) -> None:
    report.heading("Sublinear against logistic growth", folded=True)
    report.paragraph(
        "Hatton et al. (2024) ask whether a community returns to equilibrium; here it is shaken without rest. The "
        "sublinear species (k = 3/4) are matched to the logistic ones: alone, each settles at the same biomass, "
        "recovers at the same rate and fluctuates as much, and competition is the same. They have no carrying "
        "capacity as such, so for them it means how crowded every species feels. That is one choice among "
        "several, so the same draws are also applied to births, and added to the growth rate. For identical "
        "logistic species the three are nearly the same thing."
    )
    report.figure(
        "growth-models",
        f"Each column disturbs something else. {CURVE_CAPTION} Lines are the closed form.",
        lambda axes: _draw_curves(axes, growth),
        grid=(2, 3),
        size=(10, 6),
        sharex=True,
    )
    table = growth.table
    shown = pd.DataFrame(index=pd.Index(table.index.map(_TITLES), name="What fluctuates"))
    for model in GROWTH_MODELS:
        cells = table[[model, f"{model}_standard_error"]].to_numpy()
        shown[model.capitalize()] = [f"{number(mean)} ± {fixed(error, 1)}" for mean, error in cells]
    for name, heading in (("ratio", "Ratio for the total"), ("species_ratio", "Ratio for a species")):
        shown[heading] = [
            " to ".join(map(fixed, row)) for row in table[[f"{name}_least", f"{name}_greatest"]].to_numpy()
        ]
    powers = table[[f"{model}_exponent" for model in GROWTH_MODELS]].to_numpy()
    shown["Powers of richness"] = [", ".join(map(fixed, row)) for row in powers]
    values = {name: listed((f"{value:g}" for value in options), "or") for name, options in GRID.items()}
    report.table(
        "growth-models",
        f"Community stability of {RICHNESS} species, ± one standard error. The ratios are sublinear over logistic, by "
        f"the closed form, over all combinations of competition {values['competition']}; k = {values['k']}; an "
        f"environment that persists for {values['correlation_time']} years; and a correlation of "
        f"{values['correlation']} between species' environments. The powers are for logistic and sublinear growth "
        f"between {MANY_SPECIES[0]:,} and {MANY_SPECIES[1]:,} species.",
        table,
        shown=shown,
    )
    grid, richest = growth.grid, growth.richest_unequal()
    outcomes = [
        f"{model} communities keep {number(row['survivors'])} and have stability {number(row['stability'])} ± "
        f"{fixed(row['standard_error'], 1)}"
        for model, row in richest.iterrows()
    ]
    report.paragraph(
        f"Over those {len(grid)} settings the sublinear total is the steadier in {(grid['ratio'] > 1).sum()}, and the "
        f"single sublinear species in {(grid['species_ratio'] > 1).sum()}. Equal competition keeps every species. "
        f"With unequal competition, fluctuating capacity and {number(richest['richness'].iloc[0], 2)} species at the "
        f"start on average, {'; '.join(outcomes)}. Any slow replacement of species within the record "
        "counts as instability."
    )
    report.figure(
        "unequal-growth",
        "Unequal competition with fluctuating carrying capacity. Each point is a community.",
        lambda axes: _draw_unequal(axes, growth),
        grid=(1, 2),
        size=(10, 3.6),
    )


def _sides(growth: GrowthContrast) -> tuple[list[str], list[str]]:
    """The kinds of noise under which the sublinear total is clearly steadier, and clearly less steady."""
    table = growth.table
    lead = table["sublinear"] - table["logistic"]
    margin = 2 * (table["sublinear_standard_error"] ** 2 + table["logistic_standard_error"] ** 2) ** 0.5
    return list(table.index[lead > margin]), list(table.index[lead < -margin])


def _ratios(growth: GrowthContrast, noises: list[str], *, first: bool = True) -> str:
    ratio = growth.table["sublinear"] / growth.table["logistic"]
    words = [f"{number(ratio[noise], 2)} times when it changes {_CHANGED[noise]}" for noise in noises]
    if first:
        words[0] = words[0].replace("when it", "as steady as the logistic when the environment")
    return listed(words)


def _draw_curves(axes: Any, growth: GrowthContrast) -> None:
    for row, name, label in zip(
        axes.reshape(2, 3), ("stability", "species_stability"), ("Community", "Species"), strict=True
    ):
        for ax, noise in zip(row, _TITLES, strict=True):
            for model in GROWTH_MODELS:
                style = {**MODEL_LINES[model], "marker": _MARKERS[model], "label": model.capitalize()}
                draw_means(ax, growth.curves[noise, model], name, **style)
        highest = max(ax.get_ylim()[1] for ax in row)
        for ax in row:
            ax.set(ylim=(0, highest), ylabel=f"{label} stability (mean/SD)")
            ax.label_outer()
    for ax, title in zip(axes, _TITLES.values(), strict=False):
        ax.set_title(f"{title} fluctuate{'s' * (title != 'Births')}")
    axes[0].figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper left", ncols=2)


def _draw_unequal(axes: Any, growth: GrowthContrast) -> None:
    labels = {"survivors": "Species that survive", "stability": "Community stability (mean/SD)"}
    for ax, (name, label) in zip(axes, labels.items(), strict=True):
        for model, table in growth.unequal.items():
            style = {"color": MODEL_LINES[model]["color"], "markersize": 3, "alpha": 0.6}
            ax.plot(table["richness"], table[name], _MARKERS[model], label=model.capitalize(), **style)
        ax.set(xlabel="Species at the start", ylabel=label, ylim=(0, None))
    axes[0].figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper left", ncols=2, markerscale=2
    )
