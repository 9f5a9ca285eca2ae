"""The seven data sets, each reduced to one table in which no measurement appears twice."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from ecofit.core.files import PathLike
from ecofit.load.public.production.summaries import cluster_means, model_totals
from ecofit.load.public.production.tidy import UNKNOWN
from ecofit.load.public.registry import load_dataset

FIELD, MODELLED, TOTALS = "field", "modelled", "totals"
KIND_TITLES = {FIELD: "Field measurements", MODELLED: "Modelled values", TOTALS: "Modelled totals"}

MICHALETZ, FORC, PATRICK, HENGILL = "michaletz-forests", "forc-forests", "patrick-streams", "hengill-streams"
REEF, ECOPATH, STOCKS = "taiwan-reef-fish", "ecopath-models", "ram-stocks"
WHOLE_PLANT, GUILDS = "forc-forests-whole-plant", "taiwan-reef-guilds"

FEWEST_IN_GROUP = 9
DIETS = {
    "FisCep": "fish eaters",
    "HerDet": "grazers of algae and detritus",
    "HerMac": "browsers of large algae",
    "InvMob": "eaters of mobile invertebrates",
    "InvSes": "eaters of sessile invertebrates",
    "Omnivr": "omnivores",
    "Plktiv": "plankton eaters",
}

# Each set's short name, its kind, and what its groups are.
_SETS = {
    MICHALETZ: ("Forest stands", FIELD, "age classes"),
    FORC: ("ForC forests", FIELD, "climate zones"),
    PATRICK: ("Stream communities", FIELD, "ecoregion domains"),
    HENGILL: ("Hengill streams", FIELD, "streams"),
    REEF: ("Reef fish", MODELLED, "regions"),
    ECOPATH: ("Ecopath models", MODELLED, "kinds of organism"),
    STOCKS: ("Fished stocks", TOTALS, ""),
}
DATASETS = (*_SETS, WHOLE_PLANT, GUILDS)

Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class ProductionSet:
    """``repeats`` and ``non_positive`` count the rows that were left out of ``rows``."""

    name: str
    title: str
    kind: str
    grouping: str
    rows: pd.DataFrame
    repeats: int
    non_positive: int

    def groups(self) -> dict[str, pd.DataFrame]:
        return natural_groups(self.rows) if self.grouping else {}


def load_tables(data_dir: PathLike | None) -> Tables:
    return {name: load_dataset(name, data_dir=data_dir) for name in DATASETS}


def production_sets(tables: Tables) -> list[ProductionSet]:
    reduced = {
        **tables,
        ECOPATH: model_totals(tables[ECOPATH]),
        STOCKS: cluster_means(tables[STOCKS]).assign(group="all"),
    }
    sets = []
    for name, description in _SETS.items():
        rows = reduced[name]
        repeated = rows.duplicated(["group", "biomass", "production"])
        unusable = ~repeated & ~(rows[["biomass", "production"]] > 0).all(axis=1)
        kept = rows[~(repeated | unusable)].reset_index(drop=True)
        sets.append(ProductionSet(name, *description, kept, int(repeated.sum()), int(unusable.sum())))
    return sets


def natural_groups(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The named groups that are large enough for a line of their own."""
    return {
        str(label): own
        for label, own in rows.groupby("group")
        if label != UNKNOWN and len(own) >= FEWEST_IN_GROUP
    }
