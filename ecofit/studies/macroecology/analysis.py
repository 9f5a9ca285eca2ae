"""Every number in the study."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ecofit.fit.power_law import PowerLawFit, fit_power_law
from ecofit.fit.sad import compare_sad, fit_sad_many
from ecofit.fit.sad.models import COUNTS
from ecofit.fit.sad.models import MODELS as SAD_MODELS
from ecofit.fit.scaling import SizeDensityFits, TaylorFit, fit_size_density_many, fit_taylor
from ecofit.predict import Forecast, Scorecard, forecast
from ecofit.predict.forecasts import TITLES
from ecofit.predict.parameters import GROUP_NAMES
from ecofit.studies.base import Settings
from ecofit.studies.macroecology import sensitivity
from ecofit.studies.macroecology.comparisons import (
    COMMUNITIES,
    LIFE_HISTORIES,
    WORLD_MAMMALS,
    Comparison,
    list_comparisons,
)
from ecofit.studies.macroecology.sources import Sources

STAGES = 4
SIMULATED_GROUP = "mammals"
_ACROSS_GROUPS = ("size-density", "size-spectrum")
_QUICKLY_VARIED = (WORLD_MAMMALS, "mammal records", "lake plankton")
_COUNTED = ("moths", "estuary fish", "spring diatoms", "birds", "tropical trees")
# For each of the paper's groups: a data set, the group in it, and what the figure calls it.
PRODUCTION = {
    "mammals": ("ecopath-models", "aquatic mammals", "Aquatic mammals (food-web models)"),
    "fish": ("taiwan-reef-fish", None, "Reef fish (modelled from surveys)"),
    "invertebrates": ("patrick-streams", None, "Stream invertebrates (dry mass)"),
    "phytoplankton": ("ecopath-models", "phytoplankton", "Phytoplankton (food-web models)"),
}


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """``varied`` has scorecards under other choices, and ``closed`` and ``simulated`` a forecast a pattern."""

    comparisons: dict[str, Comparison]
    card: Scorecard
    varied: dict[str, Scorecard]
    measured_spread: float
    skew: pd.DataFrame
    distributions: pd.DataFrame
    best_in_communities: pd.DataFrame
    taylor: dict[str, TaylorFit]
    size_density: SizeDensityFits
    production: dict[str, PowerLawFit]
    closed: dict[str, Forecast]
    simulated: dict[str, Forecast]

    def rows(self, *patterns: str) -> pd.DataFrame:
        table = self.card.table
        return table[table["pattern"].isin(patterns)]

    def results(self) -> dict[str, Any]:
        verdicts = ["pattern", "data", "observed", "lower", "upper", "verdict", "standing"]
        return {
            "scorecard": self.card.table[verdicts],
            "under_other_choices": {name: card.table[verdicts] for name, card in self.varied.items()},
            "measured_sigma_r": self.measured_spread,
            "size_density": self.size_density.overall.params,
        }


def effort(settings: Settings) -> dict[str, int]:
    few = {"bootstrap": 0, "nulls": 40, "simulations": 1}
    return few if settings.quick else {"bootstrap": 200, "nulls": 200, "simulations": 20}


def analyse(sources: Sources, settings: Settings, begin: Callable[[str], None]) -> Analysis:
    sizes, seeded = effort(settings), {"seed": settings.seed, **settings.batch}
    begin("scorecard")
    comparisons = list_comparisons(sources, settings.quick)
    card = Scorecard.join(comparison.score(label, settings) for label, comparison in comparisons.items())
    begin("other choices")
    open_to_choice = {
        label: comparisons[label] for label in (_QUICKLY_VARIED if settings.quick else comparisons)
    }
    varied = {
        "width": sensitivity.vary_width(open_to_choice, sources, settings),
        "growth": sensitivity.vary_growth(comparisons[LIFE_HISTORIES], settings),
        "taylor": sensitivity.vary_taylor(open_to_choice, settings),
    }
    begin("fits")
    ranked = {
        label: compare_sad(_totals(comparisons[label].data), bootstrap=sizes["bootstrap"], **seeded)
        for label in _COUNTED
    }
    taylor = {
        label: _fit_taylor(comparison, simulations=sizes["nulls"], **seeded)
        for label, comparison in comparisons.items()
        if comparison.options["pattern"] in ("taylor", "temporal-taylor")
    }
    populations = sources["hatton-2019-abundance"]
    best = _best_in_communities(comparisons[COMMUNITIES].data, settings)
    begin("forecasts")
    return Analysis(
        comparisons=comparisons,
        card=card,
        varied=varied,
        measured_spread=sensitivity.measured_spread(sources),
        skew=sensitivity.skew_from_sampling(settings.seed),
        distributions=pd.concat(
            {label: one.table for label, one in ranked.items()}, names=["data", None]
        ).reset_index(0),
        best_in_communities=best,
        taylor=taylor,
        size_density=fit_size_density_many(_mammals_together(populations), by="group", **settings.batch),
        production={
            group: _fit_production(sources[name], part) for group, (name, part, _) in PRODUCTION.items()
        },
        closed={pattern: forecast(pattern) for pattern in TITLES},
        simulated={
            pattern: forecast(
                pattern,
                group=GROUP_NAMES if pattern in _ACROSS_GROUPS else SIMULATED_GROUP,
                simulations=sizes["simulations"],
                **seeded,
            )
            for pattern in TITLES
        },
    )


def _totals(counts: pd.DataFrame) -> pd.Series:
    return counts.groupby("species")["abundance"].sum()


def _fit_taylor(comparison: Comparison, **options: Any) -> TaylorFit:
    reading = {name: value for name, value in comparison.options.items() if name in ("min_present", "blanks")}
    over = "space" if comparison.options["pattern"] == "taylor" else "time"
    return fit_taylor(comparison.data, over=over, **reading, **options)


def _best_in_communities(communities: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    names = [name for name, model in SAD_MODELS.items() if model.kind == COUNTS]
    aicc = pd.DataFrame(
        {name: fit_sad_many(communities, model=name, **settings.batch).table["aicc"] for name in names}
    )
    excess = aicc.sub(aicc.min(axis=1), axis=0)
    return pd.DataFrame({"best": (excess == 0).sum(), "within_2": (excess <= 2).sum()}).rename_axis("model")


def _mammals_together(populations: pd.DataFrame) -> pd.DataFrame:
    return populations.assign(group=populations["group"].str.replace(r".* mammals", "mammals", regex=True))


def _fit_production(table: pd.DataFrame, group: str | None) -> PowerLawFit:
    rows = table if group is None else table[table["group"] == group]
    return fit_power_law(rows["biomass"], rows["production"], clusters=rows["cluster"])
