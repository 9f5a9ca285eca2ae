"""The series of each study, in the form that suits their likelihood."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ecofit
from ecofit.core.files import PathLike
from ecofit.studies.growth_shape.rules import FEWEST, LEAST_SPAN, WORST_CV

DATASETS = (
    *("gause-cultures", "microbial-curves", "chlamydomonas", "tetracycline-putida", "tetracycline-strains"),
    *("dilution-curves", "bacterial-counts", "sowing-density", "annual-plants", "peregrine", "yukon-geese"),
    *("alaska-ducks", "harbour-seals", "gray-whales", "song-sparrow", "stock-recruit", "fisheries"),
)
_DUCK_GROUPS = ("Eider", "Merganser", "Scoter", "SCOT", "GOLD", "UNEI", "UNME", "UNSC")
_PEREGRINE_LOW, _DUCKS_FROM, _DUCK_STRATA = 1972, 1977, 11


class Set(NamedTuple):
    """``design`` is "curve", "density", "recruits", "census" or "harvest". A curve's replicates differ in ``well``.

    A ``blank`` is its level, or "fit".
    """

    study: str
    kind: str
    design: str
    table: pd.DataFrame
    blank: Any = None


def all_sets(data_dir: PathLike | None) -> list[Set]:
    tables = {name: ecofit.load_dataset(name, data_dir=data_dir) for name in DATASETS}
    return [*_cultures(tables), *_others(tables)]


def entry(own: Set) -> pd.DataFrame:
    """Each series' ``span`` of density, and the ``reason`` if it does not enter."""
    rows = {}
    for name, table in own.table.groupby("series", sort=False):
        if "start" in table:
            count, levels = len(table), table["start"]
        else:
            levels = table.groupby("time")["index" if "index" in table else "abundance"].mean()
            count, levels = len(levels), levels.rolling(3, center=True).median().fillna(levels)
            levels = levels - (own.blank if isinstance(own.blank, float) else 0)
        span = levels.max() / levels[levels > 0].min()
        noisy = "se" in table and not (table["se"] / table["abundance"]).fillna(np.inf).median() <= WORST_CV
        reasons = {
            "too few observations": count < FEWEST,
            "too imprecise": noisy,
            "too narrow a range": not span >= LEAST_SPAN,
        }
        rows[name] = {"span": span, "reason": next((words for words, fails in reasons.items() if fails), "")}
    return pd.DataFrame.from_dict(rows, orient="index")


def _cultures(tables: dict[str, pd.DataFrame]) -> Iterator[Set]:
    def culture(study: str, table: pd.DataFrame, by: list[str] | None = None, blank: Any = None) -> Set:
        series = table[by].astype(str).agg(" / ".join, axis=1) if by else table["series"]
        rows = table.assign(well=table["series"], series=series)
        return Set(study, "cultures", "curve", rows[["series", "well", "time", "abundance"]], blank)

    gause = tables["gause-cultures"]
    for year, rows in gause.groupby(gause["source"].str[:10]):
        yield culture(str(year), rows)
    for source, rows in tables["microbial-curves"].query("source != 'Gill 1991'").groupby("source"):
        yield culture(str(source), rows, blank="fit" if rows["units"].iloc[0].startswith("OD") else None)
    algae = tables["chlamydomonas"]
    medium = algae["population"] == "blank"
    yield culture(
        "Bernhardt, Chlamydomonas",
        algae[~medium],
        ["population", "level"],
        float(algae.loc[medium, "abundance"].mean()),
    )
    putida = tables["tetracycline-putida"].assign(strain="putida")
    yield culture(
        "Seiler",
        pd.concat([putida, tables["tetracycline-strains"]]).query("treatment == 0"),
        ["strain"],
        "fit",
    )
    yield culture("biogrowth", tables["dilution-curves"], ["treatment", "dilution"], "fit")
    yield culture("Baty & Delignette-Muller", tables["bacterial-counts"])


def _others(tables: dict[str, pd.DataFrame]) -> Iterator[Set]:
    yield Set("Streibig", "plants", "density", tables["sowing-density"])
    yield Set("Lanuza 2018", "plants", "density", tables["annual-plants"][["series", "start", "end"]])
    ducks = tables["alaska-ducks"]
    ducks = ducks[
        (ducks["time"] >= _DUCKS_FROM)
        & (ducks["stratum"] <= _DUCK_STRATA)
        & ~ducks["species"].isin(_DUCK_GROUPS)
    ]
    totals = (
        ducks.assign(se=ducks["se"] ** 2, strata=1)
        .groupby(["species", "time"])[["abundance", "se", "strata"]]
        .sum()
    )
    totals = totals[totals.pop("strata") == _DUCK_STRATA].reset_index(names=["series", "time"])
    surveys = {
        "Jura peregrines": tables["peregrine"].query(f"time >= {_PEREGRINE_LOW}"),
        "Yukon Delta survey": tables["yukon-geese"].query("series != 'SWANN'").drop(columns="species"),
        "Alaskan duck survey": totals.assign(se=np.sqrt(totals["se"])),
        "Harbour seals": tables["harbour-seals"],
        "Gray whales": tables["gray-whales"],
        "Mandarte song sparrows": tables["song-sparrow"],
    }
    yield from (Set(study, "wild populations", "census", table) for study, table in surveys.items())
    recruits, stocks = tables["stock-recruit"][["series", "start", "end"]], tables["fisheries"]
    yield Set("Garrod 1967", "fisheries", "recruits", recruits.query("series == 'cod'"))
    yield Set("Penn & Caputi 1986", "fisheries", "recruits", recruits.query("series != 'cod'"))
    yield Set("Polacheck 1993", "fisheries", "harvest", stocks.query("series != 'yellowfin'"))
    yield Set("Pella & Tomlinson 1969", "fisheries", "harvest", stocks.query("series == 'yellowfin'"))
