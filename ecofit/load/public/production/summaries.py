"""Coarser tables made from the tidy ones. Each source row enters one row of the summary."""

from __future__ import annotations

import pandas as pd

from ecofit.load.public.production.ecopath import OTHER
from ecofit.load.public.production.tidy import DAYS_A_YEAR

_CARRIED = ["mass_basis", "evidence"]
_AMOUNTS = ["biomass", "production"]


def model_totals(ecopath: pd.DataFrame) -> pd.DataFrame:
    """Each named kind of organism, summed within each Ecopath model."""
    named = ecopath[ecopath["group"] != OTHER]
    return named.groupby(["group", "cluster", "model", *_CARRIED], as_index=False)[_AMOUNTS].sum()


def cluster_means(table: pd.DataFrame) -> pd.DataFrame:
    """One row a cluster, such as a fished stock or a reef site. Negative production counts in the mean."""
    return table.groupby(["group", "cluster", *_CARRIED], as_index=False)[_AMOUNTS].mean()


def annual_totals(hengill: pd.DataFrame) -> pd.DataFrame:
    """Each stream's production over the year, beside the mean of its biomass samples."""
    produced = hengill.assign(production=hengill["production"] * hengill["days"] / DAYS_A_YEAR)
    streams = produced.groupby(["group", "cluster", *_CARRIED], as_index=False)
    return streams.agg({"biomass": "mean", "production": "sum"})
