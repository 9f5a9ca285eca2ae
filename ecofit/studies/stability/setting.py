"""What the experiments share: the paper's models and starting state, and how many communities are drawn."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecofit.core.text import interval
from ecofit.studies.base import Settings
from ecofit.theory import Growth
from ecofit.theory.draws import side_stream
from ecofit.theory.kernels import Floats

NOTES = "Mazzarisi (2022)"
MODELS = {"logistic": Growth.logistic(K=20), "sublinear": Growth.sublinear()}
START_RANGE = (2.0, 10.0)
# A community that has not settled in this many steps is counted as not converged.
MAX_STEPS = 4000

# Communities at each point, in a full run and in a quick one.
_DRAWS = {
    "trajectories": (200, 8),
    "diversity": (400, 12),
    "spectra": (100, 4),
    "phase_map": (12, 2),
    "phase_section": (150, 4),
    "phase_section_large": (30, 2),
    "abundances": (10, 2),
    "symmetric": (12, 2),
    "exponents": (40, 4),
}


class Crossing(NamedTuple):
    estimate: float
    lower: float
    upper: float

    def text(self, decimals: int = 1) -> str:
        return interval(*self, decimals)


def effort(settings: Settings) -> dict[str, int]:
    return {name: counts[settings.quick] for name, counts in _DRAWS.items()}


def paper_start(seed: int, S: int) -> Floats:
    return side_stream(seed).uniform(*START_RANGE, S)


def halfway(cells: pd.DataFrame, x: str, share: str = "stable") -> Crossing:
    """Where a share first passes one half, and where its 95% limits do. NaN if it does not."""
    places = cells[x].to_numpy(float)
    middle, *ends = (crossing(places, cells[share + end].to_numpy()) for end in ("", "_lower", "_upper"))
    rising = cells[share].iloc[-1] > cells[share].iloc[0]
    return Crossing(middle, *(ends[::-1] if rising else ends))


def trend(cells: pd.DataFrame, share: str = "stable") -> str:
    """How a share changes from the first row to the last, beyond its 95% limits."""
    first, last = cells.iloc[0], cells.iloc[-1]
    if last[f"{share}_lower"] > first[f"{share}_upper"]:
        return "rises"
    return "falls" if last[f"{share}_upper"] < first[f"{share}_lower"] else "does not clearly change"


def crossing(places: Floats, shares: Floats) -> float:
    changes = np.flatnonzero(np.diff(shares > 0.5))
    if not changes.size:
        return math.nan
    i = changes[0]
    return float(places[i] + (places[i + 1] - places[i]) * (0.5 - shares[i]) / (shares[i + 1] - shares[i]))
