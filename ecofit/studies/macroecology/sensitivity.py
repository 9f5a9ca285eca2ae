"""How the verdicts move when a choice that either side could dispute is made differently."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from ecofit.fit.power_law import fit_power_law
from ecofit.predict import Scorecard, group_parameters
from ecofit.predict.distributions import Lognormal, Shifted, width_and_skewness
from ecofit.predict.held_out import draw_samples
from ecofit.studies.base import Settings
from ecofit.studies.macroecology.comparisons import (
    COMMUNITIES,
    LIFE_HISTORIES,
    SHAPE,
    WIDTH,
    WORLD_MAMMALS,
    Comparison,
)
from ecofit.studies.macroecology.sources import Sources, with_growth_rates
from ecofit.theory.fluctuating.moments import NOISES

MEASURED, BASE_TEN = "σ_r from PanTHERIA", "σ_r read as log10"
AS_BIOMASS = "world mammals, as biomass"
NO_MASS = "mass ignored"
SKEW_GROUP = "phytoplankton"


def measured_spread(sources: Sources) -> float:
    """The SD of ln r among mammals of one body mass. It includes the errors of the life histories."""
    mammals = with_growth_rates(sources["pantheria"])
    return float(fit_power_law(mammals["mass"], mammals["r"]).params.loc["sigma", "estimate"] * math.log(10))


def vary_width(comparisons: dict[str, Comparison], sources: Sources, settings: Settings) -> Scorecard:
    cards = []
    for label, comparison in comparisons.items():
        if WIDTH not in comparison.options["pattern"]:
            continue
        name = comparison.options["group"]
        spreads = {BASE_TEN: group_parameters(name).sigma_r * math.log(10)}
        spreads |= {MEASURED: measured_spread(sources)} if label in (WORLD_MAMMALS, COMMUNITIES) else {}
        cards += [
            comparison.score(
                f"{label}, {how}", settings, pattern=WIDTH, group=group_parameters(name, sigma_r=spread)
            )
            for how, spread in spreads.items()
        ]
    biomass = Comparison(
        sources["pantheria"]["biomass"].dropna(), "", {"pattern": [SHAPE, WIDTH], "group": "mammals"}
    )
    measured = group_parameters("mammals", sigma_r=measured_spread(sources))
    cards.append(biomass.score(AS_BIOMASS, settings))
    cards.append(biomass.score(f"{AS_BIOMASS}, {MEASURED}", settings, pattern=WIDTH, group=measured))
    return Scorecard.join(cards)


def vary_taylor(comparisons: dict[str, Comparison], settings: Settings) -> Scorecard:
    """With the sublinear death rate held to the paper's r/10, and over time to each kind of fluctuation."""
    cards = []
    for label, comparison in comparisons.items():
        pattern = comparison.options["pattern"]
        if pattern not in ("taylor", "temporal-taylor"):
            continue
        name = comparison.options.get("group", "mammals")
        held = group_parameters(name, z=group_parameters(name).r / 10, death_share=None)
        cards += [
            comparison.score(f"{label}, {noise} noise" if noise else label, settings, group=held, noise=noise)
            for noise in ([None] if pattern == "taylor" else NOISES)
        ]
    return Scorecard.join(cards)


def vary_growth(comparison: Comparison, settings: Settings) -> Scorecard:
    data = comparison.data
    variants: dict[str, tuple[pd.DataFrame, dict[str, Any]]] = {
        "within orders": (data, {"plot": "order"}),
        "within trophic levels": (data.dropna(subset="trophic_level"), {"plot": "trophic_level"}),
        "rates nine tenths error": (data, {"reliability": 0.1}),
        NO_MASS: (data.drop(columns="mass"), {}),
    }
    return Scorecard.join(
        Comparison(table, "", comparison.options).score(f"{LIFE_HISTORIES}, {how}", settings, **changes)
        for how, (table, changes) in variants.items()
    )


def skew_from_sampling(seed: int) -> pd.DataFrame:
    """The skewness of ln count under each shape, as the typical species' catch grows."""
    group, rows = group_parameters(SKEW_GROUP), []
    width = group.sigma_r / (1 - group.k)
    for model, shape in {"sublinear": Lognormal(width), "trade-off-logistic": Shifted(width)}.items():
        median = np.median(shape.log_abundance(shape.survivors()))
        for catch in np.geomspace(1, 3000, 15):
            counts = draw_samples(
                shape, math.log(catch) - median, (1, 100_000), True, np.random.default_rng(seed)
            )
            rows.append((model, catch, float(width_and_skewness(np.log(counts))[1][0])))
    return pd.DataFrame(rows, columns=["model", "catch", "skewness"])
