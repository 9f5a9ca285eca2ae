"""Where populations end up: at an equilibrium, or wiped out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ecofit.fit.growth.model.dynamics import LOG_RANGE, Dynamics
from ecofit.fit.growth.model.growth_model import Values
from ecofit.load.census.records import Floats

# Steps of 0.1 in ln N near the centre, and longer ones far from it.
_GRID = np.sinh(np.linspace(-1, 1, 107) * np.arcsinh(LOG_RANGE))


def equilibrium(dynamics: Dynamics, inputs: Values, halvings: int = 45) -> Floats:
    """The highest ln N at which growth turns from positive to negative; NaN where it never does."""

    def growth(state: Any) -> Any:
        return dynamics.model._growth(dynamics.values, [state] * (dynamics.model._lags + 1), inputs)

    rising = low = high = np.asarray(np.nan)
    for offset in _GRID:
        state = dynamics.centre + offset
        now = growth(state)
        turns = (now < 0) & ~np.isnan(rising)
        low, high = np.where(turns, rising, low), np.where(turns, state, high)
        rising = np.where(now > 0, state, np.where(now == 0, rising, np.nan))
    for _ in range(halvings):
        middle = (low + high) / 2
        rises = growth(middle) > 0
        low, high = np.where(rises, middle, low), np.where(rises, high, middle)
    return (low + high) / 2


def live_on(
    dynamics: Dynamics, states: Sequence[Floats], rng: np.random.Generator, inputs: Values, removals: Any
) -> list[Floats]:
    """As ``Dynamics.advance``, but a population that is all removed is at −∞ for good."""
    now, *before = dynamics.advance(states, rng, inputs, removals)
    gone = np.isneginf(states[0]) | ((removals > 0) & (now <= dynamics.centre - dynamics.reach))
    return [np.where(gone, -np.inf, now), *before]
