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
# The step that holds the equilibrium is cut into so many parts, so many times, and then taken as straight.
_PARTS, _NARROWINGS = 32, 3


def equilibrium(dynamics: Dynamics, inputs: Values, *, nearest: bool = False) -> Floats:
    """The highest ln N at which growth turns from positive to negative, or that ``nearest`` the centre; or NaN."""
    model, values, centre = dynamics[:3]

    def growth(states: Any) -> Any:
        return model._growth(values, [states] * (model._lags + 1), inputs) + 0 * states

    offsets = _GRID.reshape(-1, *[1] * np.ndim(growth(centre)))
    trials, merit = centre + offsets, -np.abs(offsets[1:]) if nearest else offsets[1:]
    with np.errstate(all="ignore"):
        trials, rates = np.broadcast_arrays(trials, growth(trials))
        falls = np.logical_or.accumulate(rates > 0)[:-1] & (rates[:-1] >= 0) & (rates[1:] < 0)
        at = np.where(falls, merit, -np.inf).argmax(axis=0)
        for _ in range(_NARROWINGS):
            low, high = _ends(trials, at)
            trials = np.linspace(low, high, _PARTS + 1)
            rates = growth(trials)
            at = (rates[1:] < 0).argmax(axis=0)
        (low, high), (above, below) = _ends(trials, at), _ends(rates, at)
        return np.where(falls.any(axis=0), low + (high - low) * np.fmin(above / (above - below), 1), np.nan)


def _ends(values: Floats, at: Any) -> Floats:
    return np.take_along_axis(values, np.array([at, at + 1]), axis=0)


def live_on(
    dynamics: Dynamics, states: Sequence[Floats], rng: np.random.Generator, inputs: Values, removals: Any
) -> list[Floats]:
    """As ``Dynamics.advance``, but a population that is all removed is at −∞ for good."""
    now, *before = dynamics.advance(states, rng, inputs, removals)
    gone = np.isneginf(states[0]) | ((removals > 0) & (now <= dynamics.centre - dynamics.reach))
    return [np.where(gone, -np.inf, now), *before]
