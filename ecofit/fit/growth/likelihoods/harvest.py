"""A harvested stock: known catches come out of a biomass that an index follows, up to its catchability."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from ecofit.fit.growth.likelihoods.scatter import Scatter, pick
from ecofit.fit.growth.likelihoods.squares import Scale, Squares, accumulate
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.load.census.records import Floats

_SUBSTEPS = 2
# Surplus is greatest somewhere among these ln(B/K).
_DEPLETIONS = np.linspace(-7, 0, 141)


def is_fisheries_map(model: GrowthModel) -> bool:
    """Whether biomass steps by B·g(B), as in Schaefer's, Fox's and Pella and Tomlinson's models."""
    return model._is_theta_logistic and not model._is_continuous


class Harvest(Squares):
    """``first`` is the first biomass as a share of K, or None to fit it. Most laws need ``guesses``."""

    multiplier = "q"

    def __init__(
        self,
        model: GrowthModel,
        catch: Floats,
        scatter: Scatter,
        first: float | None,
        guesses: Values | None = None,
    ) -> None:
        self.catch, self.first = catch[:, None], first
        seen_at = np.flatnonzero(scatter.used[:, 0])
        index, usual = scatter.observed[seen_at, 0], catch.mean()
        self.lapse = np.full(scatter.used.shape, np.inf)
        self.lapse[seen_at[1:], 0] = np.where(np.diff(seen_at) == 1, 1, np.inf)
        size = np.array([12 * usual])
        seen = np.log(size * max(index.min() / index.max(), 0.05)), np.log(size)
        if not guesses:
            grid = itertools.product([-0.6, 0.1, 1, 3], [0.06, 0.2, 0.6], [4, 10, 30, 100], [0.5, 1])
            theta, rate, stock, share = np.array(list(grid)).T[..., None]
            guesses = {"theta": theta, "alpha": rate, "K": stock * usual, "B0": share * stock * usual}
            guesses["q"] = index[:3].mean() / (guesses["K"] * first if first else guesses["B0"])
        own = {"B0": np.nan if first else Scale(True, size), "q": Scale(True, index.max() / size, spread=3)}
        super().__init__(model, scatter, seen, np.array([3.0]), own, guesses)
        self.derived = {
            "msy": Scale(True, usual),
            "b_msy": Scale(True, size / 2),
            "b_msy_share": Scale(True, 0.5),
            "last_over_b_msy": Scale(True, 1.0),
        }

    def expected(self, values: Values, sets: Any, library: Any = np) -> Any:
        def step(known: Values, catch: Any, biomass: Any) -> Any:
            if not self.model._is_continuous:
                return _left(biomass + self.surplus(known, biomass, library), catch, biomass, library)
            for _ in range(_SUBSTEPS):
                biomass = _left(biomass, catch / (2 * _SUBSTEPS), biomass, library)
                biomass = biomass * library.exp(
                    self.change(known, library.log(biomass), 1 / _SUBSTEPS, {}, library)
                )
                biomass = _left(biomass, catch / (2 * _SUBSTEPS), biomass, library)
            return biomass

        start = values["B0"] if self.first is None else self.first * values["K"]
        return values["q"] * accumulate(step, start, [pick(self.catch, sets)[:-1]], values, library)

    def passed(self, values: Values, expected: Floats) -> tuple[Floats, Floats]:
        states = np.log(expected / values["q"])
        return states.min(axis=0), states.max(axis=0)

    def surplus(self, values: Values, biomass: Any, library: Any = np) -> Any:
        """The catch in one step that would leave this biomass as it is."""
        growth = self.model._growth(values, [library.log(biomass)], {}, library)
        per_capita = (
            growth if self.model._is_continuous or is_fisheries_map(self.model) else library.expm1(growth)
        )
        return biomass * per_capita

    def derive(self, values: Values, sets: Any, expected: Floats) -> dict[str, Any]:
        level = self.equilibrium(values, sets) + 0 * values["q"]
        surplus = np.nan_to_num(self.surplus(values, np.exp(np.add.outer(_DEPLETIONS, level))), nan=-np.inf)
        best = _DEPLETIONS[surplus.argmax(axis=0)]
        # Each pass moves to the top of a parabola through three points.
        for apart in (0.05, 0.003):
            low, top, high = (
                self.surplus(values, np.exp(level + best + side * apart)) for side in (-1, 0, 1)
            )
            best = best + apart * np.clip(
                (high - low) / np.maximum(2 * (2 * top - low - high), 1e-300), -1, 1
            )
        share = np.exp(best)
        biomass = share * np.exp(level)
        found = {"msy": self.surplus(values, biomass), "b_msy": biomass, "b_msy_share": share}
        return found | {"last_over_b_msy": expected[-1] / values["q"] / biomass}


def _left(biomass: Any, catch: Any, before: Any, library: Any) -> Any:
    """What a catch leaves, kept smoothly above 0 so that a search can find its way back from a collapse."""
    left = biomass - catch
    return (left + library.sqrt(left * left + 1e-7 * (catch + before) ** 2)) / 2
