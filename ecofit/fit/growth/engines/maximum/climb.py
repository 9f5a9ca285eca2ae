"""Newton's method in a trust region, from many starting points at once.

NumPy costs little more for a thousand points than for one, so every climber and every finite difference goes
into the same call. One of SciPy's optimisers would spend more on a single step than this does on all of them.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ecofit.load.census.records import Floats, Ints

NOTHING = -1
# Each round tries these multiples of a climber's radius.
_TRIED = np.array([2.0, 0.5, 0.1])
_LEAST_RADIUS, _MOST_RADIUS = 1e-3, 1.5
_MEETING = 0.1


class Points(NamedTuple):
    """One row a climber. ``position`` has a column for each coordinate, and coordinates are of order one.

    ``memory`` is whatever the surface wants back at the next point nearby. ``pinned`` is the coordinate held
    still, or ``NOTHING``; either every row has one, or none does. ``tier`` is for the caller.
    """

    position: Floats
    memory: Floats
    pinned: Ints
    height: Floats
    converged: Any
    tier: Ints

    @classmethod
    def at(cls, position: Floats, memory: Floats | None = None, pinned: Any = NOTHING) -> Points:
        zeros = np.zeros(len(position), dtype=np.int64)
        memory = np.empty((zeros.size, 0)) if memory is None else memory
        return cls(position, memory, zeros + pinned, np.full(zeros.size, -np.inf), zeros > 0, zeros)

    @classmethod
    def joined(cls, *parts: Points) -> Points:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Any) -> Points:
        return Points(*(column[rows] for column in self))

    def put(self, rows: Any, others: Points) -> None:
        for column, values in zip(self, others, strict=True):
            column[rows] = values


class Surface(NamedTuple):
    """``measure`` gives points their heights, −∞ where there is none, and sets the ``solved`` coordinates itself.

    ``step`` is for finite differences. ``squares`` is n if the height is −(n/2)·ln(a sum of squares): the sum is
    then what is differenced, since it stays smooth where a fit is nearly exact. A gain below
    the ``roughness`` may be numerical error.
    """

    measure: Callable[[Points], Points]
    step: float = 1e-4
    solved: tuple[int, ...] = ()
    squares: int = 0
    roughness: float = 0.0


def climb(
    surface: Surface,
    starts: Points,
    bounds: Floats,
    *,
    tolerance: float = 1e-3,
    rounds: int = 60,
    floor: float = -np.inf,
    behind: float = np.inf,
    measured: bool = False,
) -> Points:
    """The summit above each start, within ``bounds``: a row of least coordinates, and one of greatest.

    A climber has converged when less than ``tolerance`` is left to gain. It gives up if it has no prospect of
    reaching ``floor``, or of coming within ``behind`` of the highest; with that set, also if it meets a higher one.
    The starts are ``measured`` if they have their heights on this surface.
    """
    with np.errstate(all="ignore"):
        points = (
            starts
            if measured
            else surface.measure(starts._replace(position=np.clip(starts.position, *bounds)))
        )
        points = points.take(np.arange(len(points.height)))
        points.converged[:] = False
        searched = _searched(surface, bounds)
        radius, rows = np.full(len(points.height), 0.5), np.flatnonzero(points.height > -np.inf)
        idle = np.zeros(radius.size)
        for done in range(rounds):
            if not (rows.size and searched.size):
                points.converged[rows] = True
                break
            here = points.take(rows)
            free, along, curvature, directions = _survey(surface, here, searched, bounds)
            prospect = _gain(along, curvature, 1.0)
            hopeful = here.height + 3 * prospect + 4 / 2**done > max(floor, points.height.max() - behind)
            stalled = radius[rows] < _LEAST_RADIUS * surface.step
            near = _gain(along, curvature, 0.3)
            points.converged[rows] = (near < max(tolerance, surface.roughness)) | stalled

            radii = radius[rows, None] * _TRIED
            moves = _move(along[:, None], curvature[:, None], radii[..., None])
            trials = _displaced(here, free, moves @ directions.transpose(0, 2, 1))
            trials = surface.measure(trials._replace(position=np.clip(trials.position, *bounds)))
            best = trials.height.reshape(radii.shape).argmax(axis=1)
            trials = trials.take(np.arange(rows.size) * _TRIED.size + best)
            gained, length = trials.height - here.height, np.abs(moves).max(axis=2)
            points.put(rows[gained > 0], trials._replace(converged=points.converged[rows]).take(gained > 0))
            wider = np.minimum(radii, 4 * length)[np.arange(rows.size), best]
            radius[rows] = np.where(gained > 0, np.minimum(wider, _MOST_RADIUS), length[:, -1] / 8)
            idle[rows] = np.where(gained > surface.roughness / 20, 0, idle[rows] + 1)
            stalled |= idle[rows] > 3
            points.converged[rows[stalled]] = True
            rows = rows[hopeful & ~stalled & (near >= tolerance)]
            if behind < np.inf:
                apart = np.abs(points.position[rows, None] - points.position).max(axis=2)
                rows = rows[~((apart < _MEETING) & (points.height > points.height[rows, None])).any(axis=1)]
    return points


def covariance(surface: Surface, peak: Points, bounds: Floats) -> Floats:
    """Of the coordinates about one peak, from its curvature. It is at most 1, and 0 for those that are solved."""
    searched = _searched(surface, bounds)
    found = np.zeros((bounds.shape[1],) * 2)
    if searched.size:
        _, _, curvature, directions = _survey(
            surface, peak._replace(pinned=np.array([NOTHING])), searched, bounds
        )
        found[np.ix_(searched, searched)] = directions[0] / np.maximum(curvature, 1) @ directions[0].T
    return found


def _searched(surface: Surface, bounds: Floats) -> Ints:
    return np.array([at for at in range(bounds.shape[1]) if at not in surface.solved], dtype=np.int64)


def _survey(
    surface: Surface, here: Points, searched: Ints, bounds: Floats
) -> tuple[Ints, Floats, Floats, Floats]:
    """The free coordinates; and the slope and downward curvature along each principal direction, with those."""
    held = searched == here.pinned[:, None]
    order = np.argsort(held, axis=1, kind="stable")[:, : max(searched.size - held.any(axis=1).all(), 1)]
    free, held = searched[order], np.take_along_axis(held, order, axis=1)
    size, step = free.shape[1], surface.step
    stencil, (first, second) = _stencil(size)
    heights = surface.measure(_displaced(here, free, step * stencil[None])).height.reshape(len(free), -1)
    rises = heights[:, 1:] - heights[:, :1]
    if surface.squares:
        rises = -surface.squares / 2 * np.expm1(-2 / surface.squares * rises)
    up, down, both = rises[:, :size], rises[:, size : 2 * size], rises[:, 2 * size :]
    slope, bend = (up - down) / (2 * step), np.empty((len(free), size, size))
    bend[:, first, second] = bend[:, second, first] = (up[:, first] + up[:, second] - both) / step**2
    bend[:, range(size), range(size)] = -(up + down) / step**2

    position = np.take_along_axis(here.position, free, axis=1)
    held |= np.where(slope > 0, position >= bounds[1, free], position <= bounds[0, free]) | ~np.isfinite(
        slope
    )
    bend = np.where(held[:, None] | held[..., None] | ~np.isfinite(bend), np.eye(size), bend)
    curvature, directions = np.linalg.eigh(bend)
    return free, (np.where(held, 0, slope)[:, None] @ directions)[:, 0], curvature, directions


@functools.cache
def _stencil(size: int) -> tuple[Floats, Any]:
    unit, (first, second) = np.eye(size), np.triu_indices(size, 1)
    return np.vstack([np.zeros(size), unit, -unit, unit[first] + unit[second]]), (first, second)


def _displaced(points: Points, free: Ints, moves: Floats) -> Points:
    """Each point after each of its moves, which are (point, move, free coordinate)."""
    count, each = len(free), moves.shape[1]
    moved = points.take(np.repeat(np.arange(count), each))
    position = moved.position.reshape(count, each, -1)
    position[np.arange(count)[:, None, None], np.arange(each)[:, None], free[:, None]] += moves
    return moved


def _move(along: Floats, curvature: Floats, radius: Any) -> Floats:
    """The best move along each principal direction, up to the radius. Faint upward curvature is rounding error."""
    newton = np.abs(along) / np.maximum(curvature, 1e-9)
    return np.copysign(np.where(curvature < -0.02, radius, np.minimum(newton, radius)), along)


def _gain(along: Floats, curvature: Floats, radius: float) -> Floats:
    move = _move(along, curvature, radius)
    return np.asarray(
        (along * move - np.where(curvature < -0.02, 1, curvature > 0) * curvature * move**2 / 2).sum(axis=1)
    )
