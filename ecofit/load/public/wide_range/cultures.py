"""Growth curves, as tables with ``series``, ``time``, ``abundance`` and columns that describe each series."""

from __future__ import annotations

import pandas as pd

from ecofit.core.files import PathLike
from ecofit.load.public.files import contents
from ecofit.load.public.wide_range.tidy import curves

# For each of Gause's files: its source, its column of abundance and its unit of time.
_GAUSE_TABLES = [
    ("1934 table 3", "Individuals", "days"),
    ("1934 table 4", "Individuals", "days"),
    ("1934 table 1", "Volume_Species", "hours"),
    ("1932 table 5", "Volume", "hours"),
    ("1931 figure 1", "Individuals", "days"),
]
_GROWTHRATES_NAMES = {"value": "abundance", "conc": "treatment", "repl": "replicate"}


def load_gause_cultures(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    parts = []
    for table, (source, column, unit) in zip(
        contents("gause-cultures", data_dir), _GAUSE_TABLES, strict=True
    ):
        table = table.rename(columns={column: "abundance", "Experiment": "replicate"}).rename(
            columns=str.lower
        )
        table = table.astype({"treatment": str, "species": str}).query("treatment != 'Mixture'")
        parts.append(
            table.assign(source=f"Gause {source}", time_unit=unit, replicate=table.get("replicate", 1))
        )
    return curves(pd.concat(parts), ["source", "species", "treatment", "replicate"], "time_unit")


def load_microbial_curves(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (table,) = contents("microbial-curves", data_dir)
    names = {"PopBio": "abundance", "PopBio_units": "units", "Temp": "temperature", "Rep": "replicate"}
    table = table.drop(columns="X").drop_duplicates().rename(columns=names).rename(columns=str.lower)
    table["source"] = table["citation"].str.replace(r"^(\w+),.*?(\d{4})\..*", r"\1 \2", regex=True)
    return curves(table, ["source", "species", "medium", "temperature", "replicate"], "units", "citation")


def load_chlamydomonas(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (table,) = contents("chlamydomonas", data_dir)
    names = {
        "days": "time",
        "RFU": "abundance",
        "phosphate_concentration": "treatment",
        "phosphate_level": "level",
    }
    table = table.rename(columns=names).replace({"population": {"COMBO": "blank"}})
    table["replicate"] = table.groupby(["population", "level"])["well_plate"].transform(
        lambda wells: pd.factorize(wells)[0] + 1
    )
    return curves(table, ["plate", "well"], "population", "treatment", "level", "replicate")


def load_tetracycline_putida(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (table,) = contents("tetracycline-putida", data_dir)
    return curves(table.rename(columns=_GROWTHRATES_NAMES), ["treatment", "replicate"])


def load_tetracycline_strains(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (table,) = contents("tetracycline-strains", data_dir)
    return curves(table.rename(columns=_GROWTHRATES_NAMES), ["strain", "treatment", "replicate"])


def load_dilution_curves(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (wells,) = contents("dilution-curves", data_dir)
    table = wells.rename(columns=str).melt("time", var_name="series", value_name="abundance")
    about = table["series"].str.extract(r"(?P<treatment>.*)/R(?P<replicate>\d)_(?P<dilution>\d)")
    table = table.join(about.astype({"replicate": int, "dilution": int}))
    return curves(table, ["series"], "treatment", "dilution", "replicate")


def load_bacterial_counts(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    parts = [
        pd.DataFrame({"series": f"curve {number}", "time": table["t"], "abundance": 10 ** table["LOG10N"]})
        for number, table in zip((1, 3, 4), contents("bacterial-counts", data_dir), strict=True)
    ]
    return curves(pd.concat(parts), ["series"])
