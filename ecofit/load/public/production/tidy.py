"""The columns that every table of production has."""

from __future__ import annotations

from typing import Any

import pandas as pd

DAYS_A_YEAR = 365

FIELD = "field"
PARTLY_DERIVED = "field, partly derived from biomass"
MODELLED = "modelled"

UNKNOWN = "unknown"


def tidy(
    *, biomass: Any, production: Any, group: Any, cluster: Any, mass_basis: str, evidence: str, **others: Any
) -> pd.DataFrame:
    """Rows that share a ``cluster`` are not independent. ``evidence`` says how production was obtained."""
    columns = {"biomass": biomass, "production": production, "group": group, "cluster": cluster}
    table = pd.DataFrame({**columns, "mass_basis": mass_basis, "evidence": evidence, **others})
    return table.fillna({"group": UNKNOWN}).reset_index(drop=True)
