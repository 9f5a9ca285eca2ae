"""Every line of the scorecard: its data, its options, and how those data stand to the paper's."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ecofit.predict import Scorecard, compare_forecasts
from ecofit.studies.base import Settings
from ecofit.studies.macroecology import sources as cut
from ecofit.studies.macroecology.sources import Sources

WORLD_MAMMALS, COMMUNITIES, LIFE_HISTORIES = "world mammals", "mammal communities", "mammal life histories"
ALL_LIFE, OCEAN = "all life", "upper ocean"
SHAPE, WIDTH = "abundance-shape", "abundance-width"
QUICK_SITES = 15

_THE_PAPERS, _EXTRA = "The paper's own data.", "Not in the paper."
_FOR_SERIES = "Stands in for the paper's 255 biomass series."


@dataclass(frozen=True)
class Comparison:
    data: Any
    standing: str
    options: dict[str, Any]

    def score(self, label: str, settings: Settings, **changes: Any) -> Scorecard:
        options = self.options | changes
        return compare_forecasts(self.data, label=label, seed=settings.seed, **options, **settings.batch)


def list_comparisons(sources: Sources, quick: bool) -> dict[str, Comparison]:
    return _of_distributions(sources, quick) | _of_variances(sources) | _of_slopes(sources)


def _of_distributions(sources: Sources, quick: bool) -> dict[str, Comparison]:
    def one(data: Any, standing: str, group: str | None = None, **options: Any) -> Comparison:
        patterns = [SHAPE, WIDTH] if group else [SHAPE]
        return Comparison(data, standing, {"pattern": patterns, "group": group, **options})

    no_rates = "The paper gives no σ_r for this group, so only the shape is scored."
    return {
        WORLD_MAMMALS: one(
            sources["pantheria"]["density"].dropna(),
            f"{_THE_PAPERS} PanTHERIA's densities pool the world's mammals of every size, so they are no community.",
            "mammals",
        ),
        COMMUNITIES: one(
            cut.rich_communities(sources["mammal-communities"], QUICK_SITES if quick else 1),
            f"{_EXTRA} Local counts of ten or more species, which are closer to what the models describe.",
            "mammals",
            repeats="sum",
        ),
        "moths": one(
            sources["rothamsted-moths"],
            "Rothamsted light traps; not confirmed to be the paper's British moths.",
            "invertebrates",
        ),
        "estuary fish": one(
            sources["fatala-fish"][["haul", "species", "abundance"]],
            "Stands in for the paper's Arabian Gulf fish. Hauls are pooled, and rare species may have been left out.",
            "fish",
            plot="haul",
            pool=True,
        ),
        "spring diatoms": one(
            sources["adamello-diatoms"],
            "Stands in, loosely, for the paper's Lake Biwa phytoplankton.",
            "phytoplankton",
        ),
        "birds": one(sources["quaker-run-birds"], f"{_EXTRA} {no_rates}"),
        "tropical trees": one(sources["bci-trees"], f"{_EXTRA} {no_rates}"),
    }


def _of_variances(sources: Sources) -> dict[str, Comparison]:
    surveyed = (
        f"{_FOR_SERIES} One species at several sites, which is the gradient that both models describe. GPDD series of "
        f"at least {cut.FEWEST_YEARS} years with a mean of at least {cut.SMALLEST_MEAN}."
    )
    over_time = {"pattern": "temporal-taylor", "group": "invertebrates"}
    return {
        "mammal records": Comparison(
            cut.mammal_records(sources["hatton-2019-abundance"]),
            f"{_FOR_SERIES} Biomass among the records of each species that has {cut.FEWEST_RECORDS} or more.",
            {"pattern": "taylor", "group": "mammals"},
        ),
        "trees by hectare": Comparison(
            sources["bci-trees-by-hectare"],
            f"{_EXTRA} Coexisting species, over adjoining plots.",
            {"pattern": "taylor"},
        ),
        "butterflies": Comparison(
            cut.sites_of_one_species(sources["gpdd"], cut.BUTTERFLIES), surveyed, over_time
        ),
        "aphids": Comparison(cut.sites_of_one_species(sources["gpdd"], cut.APHIDS), surveyed, over_time),
        "grassland plants": Comparison(
            cut.grassland_plants(sources["cedar-creek-e001"]),
            f"{_FOR_SERIES} Cedar Creek, 1984–1998: coexisting species found in a plot in at least 10 years. The paper "
            "has no rates for plants, so the mammals' are used.",
            {"pattern": "temporal-taylor", "min_present": 10},
        ),
        "lake plankton": Comparison(
            sources["lake-washington"][["species", "time", "abundance"]],
            f"{_FOR_SERIES} Coexisting groups of species in two different units, in the months when all were counted.",
            {"pattern": "temporal-taylor", "group": "phytoplankton", "blanks": "missing"},
        ),
    }


def _of_slopes(sources: Sources) -> dict[str, Comparison]:
    mammals = cut.with_growth_rates(sources["pantheria"]).dropna(subset="density")
    return {
        LIFE_HISTORIES: Comparison(
            mammals[["r", "density", "mass", "family", "order", "trophic_level"]],
            f"{_EXTRA} PanTHERIA, at equal body mass. The species live all over the world, and few of them compete.",
            {"pattern": "growth-abundance", "group": "mammals", "clusters": "family"},
        ),
        "stream invertebrates": Comparison(
            sources["patrick-streams"][["biomass", "production", "cluster"]],
            "Stands in for the paper's production data. Totals of whole communities.",
            {"pattern": "production", "group": "invertebrates", "clusters": "cluster"},
        ),
        ALL_LIFE: Comparison(
            sources["hatton-2019-abundance"][["species", "mass", "density"]],
            _THE_PAPERS,
            {"pattern": "size-density"},
        ),
        "mammal species": Comparison(
            sources["pantheria"][["mass", "density"]].dropna(),
            f"{_EXTRA} PanTHERIA.",
            {"pattern": "size-density"},
        ),
        OCEAN: Comparison(
            sources["ocean-spectrum"][["mass", "density"]],
            "The paper's source, in the authors' tables of January 2021.",
            {"pattern": "size-spectrum"},
        ),
    }
