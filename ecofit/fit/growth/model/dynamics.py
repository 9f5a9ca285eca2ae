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
# Doses of noise in a step of continuous time; and the most pieces in which a steep law is followed between two.
_SUBSTEPS, _MOST_PIECES = 16, 24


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

    def take(self, rows: Any) -> Dynamics:
        """Some of the populations."""
        centre, *values = (own[rows] if np.ndim(own) else own for own in (self.centre, *self.values.values()))
        return self._replace(values=dict(zip(self.values, values, strict=True)), centre=centre)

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
        rate = flow.return_rate(self.model, self.values, self.centre, inputs)
        half = self.values["sigma"] * np.sqrt(flow.half_noise(np.nan_to_num(rate), duration))
        for turn in range(_SUBSTEPS):
            noise = half * (2**0.5 if turn else 1) * rng.standard_normal(x.shape)
            x = self._carried(x + noise, inputs, duration)
        return np.asarray(x + half * rng.standard_normal(x.shape))

    def _carried(self, x: Floats, inputs: Values, left: Any) -> Floats:
        """Without noise. Runge-Kutta steps are shortened where the law is steep, since they would overshoot."""
        for pieces in range(1 if flow.bends_evenly(self.model) else _MOST_PIECES, 0, -1):
            duration = left
            if pieces > 1:
                (slope,) = self.model._derivatives(self.values, [x], inputs)[1]
                duration = left / np.fmax(1, -slope * left)
            change = flow.step(self.model, self.values, [x], inputs, duration, slopes=False)[0]
            if not np.isfinite(change).all():
                # What the flow cannot follow has exploded, or crashed.
                away = np.where(self.model._growth(self.values, [x], inputs) > 0, np.inf, -np.inf)
                change = np.where(np.isfinite(change), change, away)
            x, left = np.clip(x + change, self.centre - self.reach, self.centre + self.reach), left - duration
            if not np.any(left):
                break
        return x
