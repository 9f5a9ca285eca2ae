"""Profile limits of any quantity, for every data set at once.

A stiff spring pulls the quantity towards a trial value. Wherever the fit then settles is a point of its profile.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecofit.fit.growth.engines.squares.descent import descend
from ecofit.fit.growth.likelihoods.squares import Squares
from ecofit.load.census.records import Floats, Ints

# A limit this far out, in z, is no limit.
_REACH = 14.0
_STIFFNESS, _PRECISION = 8.0, 2e-3


class Limits(NamedTuple):
    """``z`` is (side, quantity, data set). ``position`` is where each was met, with coordinates last."""

    z: Floats
    position: Floats
    squares: Floats


@np.errstate(all="ignore")
def trace(problem: Squares, names: Sequence[str], known: Floats, rise: Floats, width: Floats) -> Limits:
    """Each limit starts from the outermost of the ``known`` positions within it, which are (point, data set).

    ``rise`` and ``width`` are those of an ``Allowance``.
    """
    side, which, sets = (index.ravel() for index in np.indices((2, *rise.shape)))
    side, rise, width = 2 * side - 1, rise[which, sets], np.clip(np.nan_to_num(width[which, sets]), 1e-9, 1)
    every, limit = np.arange(side.size), np.full(side.size, -np.inf)
    for tries_left in (1, 0):
        residuals, places = problem.measures(known, problem.sets[None], names)
        sums = np.nan_to_num((residuals**2).sum(axis=0), nan=np.inf)
        if tries_left:
            lowest = sums.min(axis=0)[sets]
            middle = side * places[which, sums.argmin(axis=0)[sets], sets]
        places = np.where(sums[:, sets] <= lowest + rise, side * places[which, :, sets].T, -np.inf)
        outermost = np.nan_to_num(places, nan=-np.inf, neginf=-np.inf).argmax(axis=0)
        # Tracing one limit may lead along a ridge that passes another.
        beyond = places[outermost, every] > limit + (0 if tries_left else 0.02 * (limit - middle))
        rows = np.flatnonzero(beyond & np.isfinite(middle))
        if tries_left:
            inside, squares = known[outermost, sets], sums[outermost, sets]
        inside[rows], squares[rows] = known[outermost, sets][rows], sums[outermost, sets][rows]
        limit[rows] = places[outermost, every][rows]
        near, stride = limit.copy(), np.maximum(width, (limit - middle) / 2)
        far, far_depth = np.full((2, side.size), np.inf)
        stalls = np.zeros(side.size)
        for _ in range(30):
            limit[rows[near[rows] > _REACH]] = np.inf
            if not (rows := rows[near[rows] <= _REACH]).size:
                break
            near_depth = np.sqrt(np.maximum(squares - lowest, 0) / rise)
            onward = np.where(near_depth > 0.3, (near - middle) * (1 / near_depth - 1), stride)
            share = np.clip((1 - near_depth) / (far_depth - near_depth), 0.05, 0.98)
            move = np.where(far < np.inf, share * (far - near), np.clip(onward, stride / 200, 2 * stride))[
                rows
            ]
            spring = _STIFFNESS * np.sqrt(rise[rows]) / np.maximum(move, width[rows] / 4)
            aim = side[rows] * (near[rows] + move)
            found, sum_, place = _pulled(problem, names, inside[rows], sets[rows], which[rows], aim, spring)
            place, depth = side[rows] * place, np.sqrt(np.maximum(sum_ - lowest[rows], 0) / rise[rows])
            moved = place - near[rows]
            within, outside = (depth <= 1) & (moved > 0), (depth > 1) & (moved > 0)
            inside[rows[within]], squares[rows[within]] = found[within], sum_[within]
            near[rows[within]] = place[within]
            far[rows[outside]], far_depth[rows[outside]] = place[outside], np.minimum(depth[outside], 5)
            stride[rows] *= np.where(within, 2, 0.5)
            stalls[rows] = np.where((moved < move / 50) & (far[rows] == np.inf), stalls[rows] + 1, 0)
            met = (np.abs(depth - 1) < _PRECISION) & (moved > 0)
            limit[rows] = np.where(met, middle[rows] + (place - middle[rows]) / depth, near[rows])
            # Where the bracket closes with room to spare, its far end was a poor fit and not the profile.
            closed = far[rows] - near[rows] < _PRECISION * (near - middle)[rows]
            roomy = squares[rows] - lowest[rows] < 0.8 * rise[rows]
            far[rows[closed & roomy]] = np.inf
            rows = rows[~met & (stalls[rows] < 2) & ~(closed & ~roomy) & ~np.isnan(moved)]
        known = inside.reshape(-1, problem.sets.size, inside.shape[1])
    shape = (2, len(names), problem.sets.size)
    z = side * np.where(np.isfinite(middle), limit, np.nan)
    return Limits(z.reshape(shape), known, squares.reshape(known.shape[:2]))


def _pulled(
    problem: Squares,
    names: Sequence[str],
    starts: Floats,
    sets: Ints,
    which: Ints,
    aim: Floats,
    spring: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Where each fit settles, its sum of squares, and its quantity's z."""

    def measured(position: Floats, rows: Ints) -> tuple[Floats, Floats]:
        residuals, places = problem.measures(position, sets[rows], names)
        return residuals, np.take_along_axis(places, which[rows][None], axis=0)

    def stretched(position: Floats, rows: Ints) -> Floats:
        residuals, place = measured(position, rows)
        return np.concatenate([residuals, spring[rows] * (place - aim[rows])])

    length = len(problem.scatter.used)
    found = descend(stretched, starts, problem.bounds[:, sets], length, rounds=20, tolerance=2e-3 / length)
    residuals, place = measured(found.position[None], np.arange(sets.size)[None])
    return found.position, (residuals**2).sum(axis=0)[0], place[0, 0]
