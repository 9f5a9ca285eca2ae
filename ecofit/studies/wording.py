"""Phrases and tables that several studies' reports share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ecofit.core.text import interval

HATTON = "Hatton et al. (2024)"
TWO_KINDS = (
    "In logistic growth, a population's growth per head falls in a straight line as it becomes more abundant. In "
    "sublinear growth it falls most while the population is still small."
)


def estimate_text(row: Any, name: str, decimals: int = 2) -> str:
    """``row[name]`` with its limits, which are ``name_lower`` and ``name_upper``."""
    return interval(row[name], row[f"{name}_lower"], row[f"{name}_upper"], decimals)


def estimate_cells(table: pd.DataFrame, name: str, decimals: int = 2) -> list[str]:
    return [estimate_text(row, name, decimals) for row in table.to_dict("records")]


def agreement(holds: object) -> str:
    return "Agrees." if holds else "Not confirmed."


def claims_table(claims: Iterable[Mapping[str, str]]) -> pd.DataFrame:
    return pd.DataFrame(claims, columns=["claim", "source", "ours", "verdict"]).rename(columns=str.capitalize)
