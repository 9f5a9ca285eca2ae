"""Sublinear and logistic communities under the same fluctuations."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ecofit.studies.base import Settings
from ecofit.studies.temporal_stability.models import LOTKA_VOLTERRA, UNEQUAL, Effort, Models
from ecofit.theory import StabilityCurve, simulate_fluctuating_competition
from ecofit.theory.fluctuating.closed_forms import EqualCompetition
from ecofit.theory.fluctuating.moments import NOISES

GROWTH_MODELS = ("logistic", "sublinear")
RICHNESS, _RICH = 12, 40
MANY_SPECIES = (1000, 10_000)
GRID: dict[str, Any] = {
    "competition": (0.2, 0.5, 0.9),
    "k": (0.5, 0.75, 0.9),
    "correlation_time": (0.0, 1.0, 10.0),
    "correlation": (0.0, 0.5),
}


@dataclass(frozen=True)
class GrowthContrast:
    """``curves`` is keyed by noise and growth model. ``table`` has a row for each noise."""

    curves: dict[tuple[str, str], StabilityCurve]
    table: pd.DataFrame
    grid: pd.DataFrame
    unequal: dict[str, pd.DataFrame]

    def summary(self) -> dict[str, Any]:
        return {"by_noise": self.table, "unequal_competition": self.richest_unequal()}

    def richest_unequal(self) -> pd.DataFrame:
        """Each growth model over the communities that began with many species."""
        rich = pd.concat(self.unequal, names=["model"]).query(f"richness >= {_RICH}").groupby("model")
        return (
            rich[["richness", "survivors", "stability"]].mean().assign(standard_error=rich["stability"].sem())
        )


def compare_growth_models(settings: Settings, effort: Effort, models: Models) -> GrowthContrast:
    common = {"seed": settings.seed, **settings.batch}
    curves = {
        (noise, model): models.curves[LOTKA_VOLTERRA]
        if (noise, model) == ("capacity", "logistic")
        else simulate_fluctuating_competition(model=model, noise=noise, communities=effort.equal, **common)
        for noise, model in itertools.product(NOISES, GROWTH_MODELS)
    }
    sublinear = simulate_fluctuating_competition(
        # The smaller sizes are only drawn, so a quarter of them will do.
        [n for n in models.unequal.means.index.tolist() if n >= _RICH or n % 4 == 1],
        model="sublinear",
        communities=effort.unequal,
        **UNEQUAL,
        **common,
    )
    grid = _over_grid()
    rows = [_row(noise, curves, grid[grid["noise"] == noise]) for noise in NOISES]
    unequal = {"logistic": models.unequal.table, "sublinear": sublinear.table}
    return GrowthContrast(curves, pd.DataFrame(rows).set_index("noise"), grid, unequal)


def _row(noise: str, curves: dict[tuple[str, str], StabilityCurve], grid: pd.DataFrame) -> dict[str, Any]:
    row: dict[str, Any] = {"noise": noise}
    for model in GROWTH_MODELS:
        table = curves[noise, model].table
        richest = table[table["richness"] == RICHNESS]
        few, many = (
            EqualCompetition(model).small_noise(n, noise, power=1)["stability"] for n in MANY_SPECIES
        )
        row |= {
            model: richest["stability"].mean(),
            f"{model}_standard_error": richest["stability"].sem(),
            f"{model}_species": richest["species_stability"].mean(),
            f"{model}_exponent": math.log(many / few) / math.log(MANY_SPECIES[1] / MANY_SPECIES[0]),
        }
    for name in ("ratio", "species_ratio"):
        row |= {f"{name}_least": grid[name].min(), f"{name}_greatest": grid[name].max()}
    return row


def _over_grid() -> pd.DataFrame:
    """Sublinear over logistic stability by the closed form, for every combination of settings."""
    rows = []
    for noise, competition, k, time, correlation in itertools.product(NOISES, *GRID.values()):
        logistic, sublinear = (
            EqualCompetition(model, competition, k=k).small_noise(
                RICHNESS, noise, power=1, correlation_time=time, correlation=correlation
            )
            for model in GROWTH_MODELS
        )
        ratios = [sublinear[name] / logistic[name] for name in ("stability", "species_stability")]
        rows.append((noise, competition, k, time, correlation, *ratios))
    return pd.DataFrame(rows, columns=["noise", *GRID, "ratio", "species_ratio"])
