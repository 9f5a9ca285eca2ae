"""Abundance before and after, as tables with ``series``, ``start`` and ``end``."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ecofit.core.files import PathLike
from ecofit.load.public.files import contents


def load_sowing_density(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (pots,) = contents("sowing-density", data_dir)
    parts = []
    for species, own, other in (("barley", "b", "s"), ("Sinapis", "s", "b")):
        pure = pots[(pots[f"{own}seeds"] > 0) & (pots[f"{other}seeds"] == 0)]
        parts.append(_pairs(species, pure[f"{own}seeds"], pure[f"{own}dwt"], block=pure["block"]))
    return pd.concat(parts, ignore_index=True)


def load_annual_plants(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    (focal,) = contents("annual-plants", data_dir)
    parts = []
    for species, plants in focal.items():
        start, seeds = 1 + plants[species], plants["fitness"].astype(float)
        others = plants[[name for name in focal if name != species]].sum(axis=1)
        parts.append(_pairs(str(species), start, start * seeds, seeds=seeds, others=others))
    return pd.concat(parts, ignore_index=True)


def load_stock_recruit(*, data_dir: PathLike | None = None) -> pd.DataFrame:
    cod, prawn = contents("stock-recruit", data_dir)
    parts = [
        _pairs("cod", cod["stock"], cod["recruits"], year=cod["year"].astype(float)),
        _pairs("tiger prawn", prawn["Spawn"], prawn["Recruit"]),
    ]
    return pd.concat(parts, ignore_index=True)


def _pairs(label: str, start: pd.Series, end: pd.Series, **others: Any) -> pd.DataFrame:
    return pd.DataFrame({"series": label, "start": start.astype(float), "end": end.astype(float), **others})
