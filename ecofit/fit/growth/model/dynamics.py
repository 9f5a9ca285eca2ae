"""Stepping populations forward under any model, which need not have an equilibrium."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ecofit.fit.growth.model import flow
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.load.census.records import Floats

# ln abundance is held this near the centre, so that a crash or an explosion stays a number.
LOG_RANGE = 100.0
_SUBSTEPS = 16


class Dynamics(NamedTuple):
    """A model with ``values`` for its parameters and ``sigma``: each a number, or one a population.

    ``centre`` is a usual ln abundance, and ``reach`` how far from it a population may go. In continuous
    time a step lasts ``interval``.
    """

    model: GrowthModel
    values: Values
    centre: Any
    reach: float = LOG_RANGE
    interval: float = 1.0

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
        with np.errstate(all="ignore"):
            if self.model._is_continuous:
                moved = self._diffused(states[0], rng, inputs or {})
            else:
                moved = states[0] + self.model._growth(self.values, states, inputs or {})
                moved = moved + self.values["sigma"] * rng.standard_normal(states[0].shape)
            if np.any(removals):
                moved = moved + np.log1p(-removals * np.exp(-moved))
        return [np.minimum(np.fmax(moved, self.centre - self.reach), self.centre + self.reach), *states[:-1]]

    def _diffused(self, x: Floats, rng: np.random.Generator, inputs: Values) -> Floats:
        duration = self.interval / _SUBSTEPS
        half = flow.half_noise(flow.return_rate(self.model, self.values, self.centre, inputs), duration)
        for turn in range(_SUBSTEPS + 1):
            if turn:
                change = flow.step(self.model, self.values, [x], inputs, duration)[0]
                # What the flow cannot follow has exploded, or crashed.
                away = np.where(self.model._growth(self.values, [x], inputs) > 0, self.reach, -self.reach)
                x = np.clip(
                    np.where(np.isfinite(change), x + change, self.centre + away),
                    *(self.centre + side * self.reach for side in (-1, 1)),
                )
            x = x + self.values["sigma"] * np.sqrt(half * (1 + (0 < turn < _SUBSTEPS))) * rng.standard_normal(
                x.shape
            )
        return x
