"""The grassland plots. Every way of cleaning and every model is fixed here, and all are reported."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ecofit.fit.temporal import TemporalStability, temporal_stability
from ecofit.fit.temporal.regression import LinearModel
from ecofit.load.public.registry import load_dataset
from ecofit.studies.base import Settings

DATASETS = ("cedar-creek-e001", "cedar-creek-e120", "konza")
LEVEL = 0.95
YEARS = (1984, 1998)
PUBLISHED = {"richness": 0.051, "fertiliser": -0.005, "Schizachyrium": -0.0022}
PUBLISHED_R_SQUARED = 0.18
CODYN = pd.DataFrame(
    {"stability": [4.12, 3.99, 6.51], "synchrony": [0.114, 0.123, 0.040]}, index=["A_1", "A_2", "A_3"]
)
CLEANINGS = ("Everything weighed", "Live plants", "Vascular plants", "Herbs")
PAPERS_TERMS, WITH_FIELD, ELIMINATED = "The paper's three", "Three and field", "After elimination"
_DOMINANTS = {
    "Schizachyrium": "Schizachyrium scoparium",
    "Agropyron": "Agropyron repens",
    "Poa": "Poa pratensis",
}
_CANDIDATES = [*PUBLISHED, "field", "Agropyron", "Poa"]
_TERMS = {
    "Richness alone": _CANDIDATES[:1],
    PAPERS_TERMS: _CANDIDATES[:3],
    "Richness and field": ["richness", "field"],
    "Richness, fertiliser, field": ["richness", "fertiliser", "field"],
    WITH_FIELD: _CANDIDATES[:4],
    "All six": _CANDIDATES,
}
_WOODY = (
    r"^(?:Acer|Alnus|Ceanothus|Cornus|Corylus|Parthenocissus|Pinus|Prunus|Quercus|Rhus|Rosa|Rubus|Salix|Spiraea"
    r"|Ulmus) |woody"
)
_KEPT_BELOW = 0.05


@dataclass(frozen=True)
class Fields:
    """``nitrogen`` has a row for each cleaning and model of e001; ``sown`` is keyed by the plots used."""

    nitrogen: pd.DataFrame
    nitrogen_plots: pd.DataFrame
    nitrogen_parts: TemporalStability
    sown: dict[str, TemporalStability]
    konza: TemporalStability

    def summary(self) -> dict[str, Any]:
        return {"e001": self.nitrogen, "e120": self.sown_slopes(), "konza": slope_row(self.konza)}

    def sown_slopes(self) -> pd.DataFrame:
        return pd.DataFrame([{"analysis": name, **slope_row(result)} for name, result in self.sown.items()])


def analyse_fields(settings: Settings) -> Fields:
    e001, e120, konza = (load_dataset(name, data_dir=settings.data_dir) for name in DATASETS)
    e001 = e001[e001["year"].between(*YEARS)]
    plots = {cleaning: nitrogen_plots(e001, cleaning) for cleaning in CLEANINGS}
    herbs = e001[(e001["material"] == "vascular plant") & ~e001["species"].str.contains(_WOODY)]
    return Fields(
        nitrogen=pd.DataFrame(
            [row for cleaning in CLEANINGS for row in regressions(plots[cleaning], cleaning)]
        ),
        nitrogen_plots=plots["Vascular plants"],
        nitrogen_parts=_stability(
            herbs, covariates=["fertiliser", _DOMINANTS["Schizachyrium"], "field"], robust=True
        ),
        sown=sown_diversity(e120),
        konza=temporal_stability(konza, seed=settings.seed, **settings.batch),
    )


def slope_row(result: TemporalStability) -> dict[str, float]:
    regression = result.regression
    assert regression is not None
    return {"plots": regression.n, **regression.params.loc["richness"], "r_squared": regression.r_squared}


def nitrogen_plots(e001: pd.DataFrame, cleaning: str) -> pd.DataFrame:
    """Each plot's stability and predictors. Richness counts only the named vascular plants that are kept."""
    unwanted = {"Everything weighed": [], "Live plants": ["litter", "fungi"]}.get(
        cleaning, ["litter", "fungi", "moss or lichen"]
    )
    kept = ~e001["material"].isin(unwanted)
    if cleaning == "Herbs":
        kept &= ~e001["species"].str.contains(_WOODY)
    table = e001.assign(biomass=e001["biomass"].where(kept, 0.0))
    yearly = (
        table.assign(
            richness=(table["material"] == "vascular plant") & (table["biomass"] > 0),
            **{
                genus: table["biomass"].where(table["species"] == name, 0.0)
                for genus, name in _DOMINANTS.items()
            },
        )
        .groupby(["plot", "field", "year"])
        .agg({"fertiliser": "mean"} | dict.fromkeys(["biomass", "richness", *_DOMINANTS], "sum"))
    )
    totals = yearly["biomass"].droplevel("field").reset_index()
    stability = _stability(totals).table.set_index("series")["stability"]
    means = yearly.groupby(["plot", "field"]).mean().reset_index("field")
    return means.assign(stability=stability, field=means["field"].astype("category"))


def regressions(plots: pd.DataFrame, cleaning: str) -> list[dict[str, Any]]:
    rows = []
    for name, terms in (_TERMS | {ELIMINATED: _after_elimination(plots)}).items():
        model = LinearModel(plots["stability"].to_numpy(), plots[terms])
        row: dict[str, Any] = {"biomass": cleaning, "model": name, "terms": ", ".join(terms)}
        params = model.params(LEVEL).reindex(list(PUBLISHED))
        for term, (estimate, lower, upper, _, p_value) in params.iterrows():
            row |= {
                term: estimate,
                f"{term}_lower": lower,
                f"{term}_upper": upper,
                f"{term}_p_value": p_value,
            }
        rows.append(row | {"r_squared": float(model.fit.rsquared)})
    return rows


def sown_diversity(e120: pd.DataFrame) -> dict[str, TemporalStability]:
    """A plot's biomass in a year is the mean over its strips of their vascular plants, in summer.

    A strip with no weight for its plants was not measured, and is no zero.
    """
    harvest = e120[(e120["year"] != 2001) | (e120["month"] != 6)]
    plants = harvest[harvest["material"].isin(["vascular plant", "unsorted"])]
    strips = plants.groupby(["plot", "sown", "year", "month", "strip"])["biomass"].sum(min_count=1)
    totals = strips.groupby(["plot", "sown", "year"]).mean().reset_index()
    whole = totals[totals.groupby("plot")["year"].transform("size") == totals["year"].nunique()]
    options: dict[str, Any] = {"richness": "sown", "log_richness": True}
    return {
        "Plots sampled every year": _stability(whole, **options),
        "The same, detrended": _stability(whole, detrend=True, **options),
        "All plots": _stability(totals, **options),
    }


def _stability(table: pd.DataFrame, **options: Any) -> TemporalStability:
    columns: dict[str, Any] = {"plot": "plot", "time": "year", "abundance": "biomass"}
    return temporal_stability(table, **columns, bootstrap=0, seed=0, workers=1, progress=False, **options)


def _after_elimination(plots: pd.DataFrame) -> list[str]:
    """The paper's procedure: drop the weakest term until all that remain have P of 0.05 or less."""
    terms = list(_CANDIDATES)
    while terms:
        model = LinearModel(plots["stability"].to_numpy(), plots[terms])
        weakest = max(terms, key=model.p_value)
        if model.p_value(weakest) <= _KEPT_BELOW:
            break
        terms.remove(weakest)
    return terms
