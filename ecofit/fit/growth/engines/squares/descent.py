"""Levenberg and Marquardt's method, for thousands of small problems in the same NumPy calls.

SciPy solves one at a time, and for a well's readings spends most of that on its own overhead.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ecofit.load.census.records import Floats, Ints

# Positions as (trial, problem, coordinate) and the problems' numbers as (1, problem), to (residual, trial, problem).
Residuals = Callable[[Floats, Ints], Floats]

_NUDGE = 2e-7
# Arrays of about this many numbers stay in the processor's cache.
_CELLS = 60_000


class Descent(NamedTuple):
    position: Floats
    squares: Floats
    converged: Any


@np.errstate(all="ignore")
def slopes(function: Residuals, position: Floats, rows: Ints) -> Floats:
    """The residuals, and then their slope in each coordinate, along the second axis."""
    size = position.shape[1]
    found = function(position + _NUDGE * np.eye(size + 1, size, -1)[:, None], rows[None])
    found[:, 1:] -= found[:, :1]
    found[:, 1:] *= 1 / _NUDGE
    return found


@np.errstate(all="ignore")
def descend(
    function: Residuals, starts: Floats, bounds: Floats, length: int, *, rounds: int, tolerance: float
) -> Descent:
    """The least sum of ``length`` squares below each start. ``bounds`` are (side, problem, coordinate).

    A problem has converged when two steps in a row gain less than ``tolerance`` of what is left.
    """
    position, (count, size) = np.clip(starts, *bounds), starts.shape
    products = _products(function, position, np.arange(count), length)
    unit, calm, rise = np.eye(size), np.zeros(count), np.full(count, 2.0)
    damping = 3e-3 * np.einsum("rpp->r", products) / size
    rows = np.flatnonzero(products[:, 0, 0] < np.inf)
    for done in range(rounds):
        if not rows.size:
            break
        # Those still going after many rounds are creeping along a ridge that has no end.
        tolerance *= 1.4 if done > 15 else 1
        here, (lower, upper), own = position[rows], bounds[:, rows], products[rows]
        before, slope, bend = own[:, 0, 0], own[:, 0, 1:], own[:, 1:, 1:]
        free = np.where(slope > 0, here > lower, here < upper)
        least = 1e-13 * np.einsum("rpp->r", bend) + 1e-300
        system = bend * (free[:, None] & free[..., None]) + (damping[rows] + least)[:, None, None] * unit
        move = np.linalg.solve(system, -(slope * free)[..., None])[..., 0]
        # A long step would leave the valley for a plateau, on which nothing leads back.
        move /= np.maximum(np.abs(move / (1 + np.abs(here) / 2)).max(axis=1, keepdims=True), 1)
        trial = np.clip(here + move, lower, upper)
        move, found = trial - here, _products(function, trial, rows, length, last=done + 1 == rounds)
        gain = before - found[:, 0, 0]
        promised = -np.einsum("rp,rp->r", move, 2 * slope + np.einsum("rpq,rq->rp", bend, move))
        better = gain > 0
        position[rows[better]], products[rows[better]] = trial[better], found[better]
        kept = np.maximum(0.15, 1 - (2 * np.minimum(gain / np.abs(promised), 1) - 1) ** 3)
        damping[rows] = (damping[rows] + least) * np.where(better, kept, rise[rows])
        rise[rows] = np.where(better, 3, 2 * rise[rows])
        calm[rows] = np.where(np.maximum(gain, np.abs(promised)) <= tolerance * before, calm[rows] + 1, 0)
        rows = rows[calm[rows] < 2]
    return Descent(position, products[:, 0, 0], calm >= 2)


def _products(
    function: Residuals, position: Floats, rows: Ints, length: int, *, last: bool = False
) -> Floats:
    """Of the residuals and their slopes with each other. The sum of squares is first, and infinite if undefined.

    No step follows the ``last``, so it needs that sum alone.
    """
    width = position.shape[1] + 1
    products, each = np.empty((rows.size, width, width)), max(_CELLS // (length * width), 64)
    for at in range(0, rows.size, each):
        here, own = position[at : at + each], rows[at : at + each]
        found = function(here[None], own[None]) if last else slopes(function, here, own)
        found = np.ascontiguousarray(found.transpose(2, 1, 0))
        products[at : at + each] = found @ found.transpose(0, 2, 1)
    undefined = ~np.isfinite(np.einsum("rpp->r", products))
    products[undefined], products[undefined, 0, 0] = 0, np.inf
    return products
