"""Stepping populations forward under any model, which need not have an equilibrium."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.load.census.records import Floats

# ln abundance is held this near the centre, so that a crash or an explosion stays a number.
LOG_RANGE = 100.0


class Dynamics(NamedTuple):
    """A model with ``values`` for its parameters and ``sigma``: each a number, or one a population.

    ``centre`` is a usual ln abundance, and ``reach`` how far from it a population may go.
    """

    model: GrowthModel
    values: Values
    centre: Any
    reach: float = LOG_RANGE

    def advance(
        self,
        states: Sequence[Floats],
        rng: np.random.Generator,
        inputs: Values | None = None,
        removals: Any = 0.0,
    ) -> list[Floats]:
        """``states`` one step on. They are ln N, the latest first and then one for each lag.

        A population that is all removed, or whose growth is undefined, falls to the foot of the range.
        """
        now, low = states[0], self.centre - self.reach
        growth = self.model._growth(self.values, states, inputs or {})
        with np.errstate(all="ignore"):
            moved = now + growth + self.values["sigma"] * rng.standard_normal(now.shape)
            if np.any(removals):
                moved = moved + np.log1p(-removals * np.exp(-moved))
        return [np.minimum(np.fmax(moved, low), self.centre + self.reach), *states[:-1]]
