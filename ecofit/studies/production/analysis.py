"""Every number of the study."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ecofit.fit.power_law import BayesianPowerLawFit, PowerLawFits, fit_power_law_many, sample_power_law
from ecofit.studies.base import Settings
from ecofit.studies.production import attenuation, sets, slopes
from ecofit.studies.production.pooling import pool_slopes
from ecofit.studies.production.sets import FIELD, MODELLED, ProductionSet, Tables

STAGES = 3
MAIN = "field sets"
CORRECTED = f"field sets, corrected for an error of {attenuation.MODERATE_ERROR:g} in log10 biomass"
FEWEST_YEARS = 20


@dataclass(frozen=True)
class Analysis:
    """``pooled`` is over sets. ``hierarchies`` are over natural groups: of each kind, and of Hengill alone."""

    tables: Tables
    sets: list[ProductionSet]
    by_set: pd.DataFrame
    by_group: pd.DataFrame
    readings: pd.DataFrame
    stocks: PowerLawFits
    pooled: pd.DataFrame
    hierarchies: dict[str, BayesianPowerLawFit]
    errors: pd.DataFrame
    simulated_spread: float
    simulated: pd.DataFrame
    corrected_example: pd.DataFrame

    @property
    def stock_slopes(self) -> pd.Series:
        return self.stocks.table.query(f"n >= {FEWEST_YEARS}")["exponent"]

    def groups_of(self, kind: str) -> pd.DataFrame:
        return self.by_group[self.by_group["kind"] == kind]

    def hierarchy_table(self) -> pd.DataFrame:
        rows = {}
        for name, fit in self.hierarchies.items():
            flat = fit.to_frame().iloc[0]
            # Sets differ in mass basis, so a slope between groups means something only inside one set.
            wanted = flat.index.str.startswith("exponent") & (
                (name not in sets.KIND_TITLES) | ~flat.index.str.contains("between")
            )
            checks = fit.diagnostics
            rows[name] = {"groups": int(fit.point_groups.max()) + 1, "n": fit.n, **flat[wanted]}
            rows[name] |= {"divergences": checks.divergences, "r_hat": checks.r_hat, "ess": checks.ess}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("groups_of")

    def results(self) -> dict[str, Any]:
        quartiles = self.stock_slopes.quantile([0.25, 0.5, 0.75])
        return {
            "sets": self.by_set.to_dict("index"),
            "groups": self.by_group.to_dict("records"),
            "pooled_over_sets": self.pooled.to_dict("index"),
            "pooled_over_groups": self.hierarchy_table().to_dict("index"),
            "other_readings": self.readings.to_dict("index"),
            "within_stocks": {"stocks": len(self.stock_slopes), "quartiles": quartiles.tolist()},
            "error_in_biomass": {
                "sets": self.errors.to_dict("index"),
                "simulated": self.simulated.to_dict("records"),
                "corrected_example": self.corrected_example.to_dict("index"),
            },
        }


def effort(settings: Settings) -> dict[str, int]:
    return {"draws": 200, "replicates": 200} if settings.quick else {"draws": 2000, "replicates": 4000}


def analyse(tables: Tables, settings: Settings, begin: Callable[[str], None]) -> Analysis:
    begin("least squares")
    production_sets = sets.production_sets(tables)
    by_set, by_group = slopes.set_table(production_sets), slopes.group_table(production_sets)
    readings = slopes.other_readings(tables, production_sets)
    stocks = fit_power_law_many(
        tables[sets.STOCKS], x="biomass", y="production", by="group", **settings.batch
    )

    begin("pooling")
    draws, replicates = effort(settings).values()
    sampler = {
        "draws": draws,
        "tune": min(draws, 1000),
        "chains": 2 if settings.quick else 4,
        "seed": settings.seed,
    }
    chosen = {kind: [entry for entry in production_sets if entry.kind == kind] for kind in (FIELD, MODELLED)}
    chosen |= {entry.name: [entry] for entry in production_sets if entry.name == sets.HENGILL}
    hierarchies = {name: _hierarchy(entries, sampler) for name, entries in chosen.items()}

    begin("error in biomass")
    errors = attenuation.error_table(production_sets, by_set["exponent"])
    spread = float(errors.loc[errors["kind"] == FIELD, "biomass_sd"].median())
    return Analysis(
        tables=tables,
        sets=production_sets,
        by_set=by_set,
        by_group=by_group,
        readings=readings,
        stocks=stocks,
        pooled=_pooled(by_set, errors),
        hierarchies=hierarchies,
        errors=errors,
        simulated_spread=spread,
        simulated=attenuation.simulated_slopes(spread, replicates, settings),
        corrected_example=attenuation.corrected_example(spread, sampler | {"chains": 2}),
    )


def _hierarchy(entries: list[ProductionSet], sampler: dict[str, Any]) -> BayesianPowerLawFit:
    rows = pd.concat(
        [
            own.assign(group=f"{entry.title}: {label}")
            for entry in entries
            for label, own in entry.groups().items()
        ],
        ignore_index=True,
    )
    return sample_power_law(rows["biomass"], rows["production"], rows["group"], target_accept=0.98, **sampler)


def _pooled(by_set: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    field, within = by_set[by_set["kind"] == FIELD], ["exponent", "exponent_se"]
    kept = attenuation.reliability(attenuation.MODERATE_ERROR, errors.loc[field.index, "biomass_sd"])
    choices = {
        MAIN: field[within],
        **{f"{MAIN} without {row['title']}": field.drop(name)[within] for name, row in field.iterrows()},
        "field sets, one line each and no groups": field[["one_line", "one_line_se"]],
        CORRECTED: field[within].div(kept, axis=0),
        "modelled sets of densities": by_set.loc[by_set["kind"] == MODELLED, within],
    }
    pooled = {name: pool_slopes(table.iloc[:, 0], table.iloc[:, 1]) for name, table in choices.items()}
    return pd.DataFrame.from_dict(pooled, orient="index").rename_axis("over")
