"""The search for the highest peak of any likelihood, and for the limits of its profile intervals."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.special import fdtri

from ecofit.errors import ConvergenceError
from ecofit.fit.growth.engines.maximum.climb import NOTHING, Points, Surface, climb
from ecofit.fit.growth.likelihoods.axes import Axis, axis_bounds
from ecofit.load.census.records import Floats

# An approximation stands where its log-likelihood is this near to the next finer one's.
AGREEMENT = 0.25
# Points this far below the intervals' cutoff decide nothing.
IRRELEVANT = 2.0
# Log-likelihoods this close count as equal.
TIE = 0.002
# Finer tiers are slow, so only so many rival peaks are climbed on each.
_RIVALS = (6, 3, 1)


class Likelihood(Protocol):
    """What the engine needs. It knows nothing of a law, or of what was measured.

    ``tiers`` are the log-likelihood, as ever finer and slower approximations. ``n`` counts the observations, and
    ``freedom`` those left over. ``precision`` is how nearly a limit must meet the cutoff.
    """

    axes: list[Axis]
    tiers: list[Surface]
    n: int
    freedom: int
    precision: float

    def starts(self) -> Points:
        """Where to climb from. If they have a coordinate pinned, they scan its range."""

    def heights(self, points: Points) -> Points:
        """The log-likelihood just where the points are, well enough to draw from."""


class Search:
    """Every peak found is kept, so that each new climb starts near one and no interval misses one.

    ``best`` is the highest. ``limits`` has each coordinate's lower and upper limit, as (side, coordinate).
    """

    def __init__(self, likelihood: Likelihood, level: float) -> None:
        self.likelihood, self.axes = likelihood, likelihood.axes
        self.bounds = axis_bounds(self.axes)
        self.noises = [at for at, axis in enumerate(self.axes) if axis.form == "noise"]
        self.edges = self.bounds.copy()
        self.edges[0, self.noises] = 0
        # As in regression, the F distribution allows for the variances being estimated from few censuses.
        left = max(likelihood.freedom, 1)
        self.drop = likelihood.n / 2 * math.log1p(fdtri(1, left, level) / left)
        starts = likelihood.starts()
        self.peaks, self.best = starts.take([]), starts._replace(height=starts.height - np.inf).take([0])
        self._find_best(starts)
        # Tracing a limit may come upon a higher peak, which moves every limit.
        for _ in range(4):
            self._polish()
            best, self.limits = self.best, self._trace_limits()
            if self.best.height[0] < best.height[0] + max(TIE, likelihood.precision):
                self.best = best
                break

    @property
    def height(self) -> float:
        return float(self.best.height[0])

    @property
    def cutoff(self) -> float:
        return self.height - self.drop

    @property
    def open_ends(self) -> np.ndarray:
        """Which limits are at an end of the range searched, as (side, coordinate)."""
        return np.array([self.limits[0] <= self.edges[0], self.limits[1] >= self.edges[1]])

    def intervals(self) -> dict[str, list[float]]:
        """Each parameter's estimate and limits. One at an end of the range searched becomes the parameter's own."""
        found = {}
        for at, axis in enumerate(self.axes):
            estimate, order = float(axis.value(self.best.position[0, at])), -1 if axis.centre < 0 else 1
            estimate = round(estimate, 12) if axis.most == axis.ends[1] == -axis.least else estimate
            limits = np.where(self.open_ends[::order, at], axis.ends, axis.value(self.limits[::order, at]))
            found[axis.name] = [estimate, min(limits[0], estimate), max(limits[1], estimate)]
        return found

    def ties_at_edge(self) -> np.ndarray:
        """Whether each end of each range fits as well as the best peak does, as (side, coordinate)."""
        tied = self.peaks.position[self.peaks.height >= self.height - TIE]
        return np.array(
            [(tied <= self.edges[0] + 1e-6).any(axis=0), (tied >= self.edges[1] - 1e-6).any(axis=0)]
        )

    def dips(self, at: int) -> bool:
        """Whether a coordinate's profile falls clearly below the cutoff somewhere within its interval."""
        own = self.peaks.take(self.peaks.pinned == at)
        places = own.position[:, at]
        inside = places[(self.limits[0, at] < places) & (places < self.limits[1, at])]
        return any(own.height[places == place].max() < self.cutoff - AGREEMENT for place in inside)

    def profile(self, at: int, more: Sequence[float] = ()) -> tuple[Floats, Floats]:
        """A parameter's values across its interval and a little beyond, and ``more``; and the profile there."""
        middle, axis, search = self.best.position[0, at], self.axes[at], copy.copy(self)
        across = np.linspace(*(middle + 1.4 * (self.limits[:, at] - middle)), 25)
        places = np.clip([middle, *across, *axis.coordinate(np.array(more))], *self.edges[:, at])
        places, heights = np.unique(places.round(10)), []
        # The profile may pass from one ridge to another, so climb from a good peak nearby on each side.
        for side in (-1, 1):
            beyond = side * (search.peaks.position[:, at] - places[:, None])
            merit = search.peaks.height - 10 * np.abs(beyond) - 1e3 * (beyond < 0)
            starts = search._moved(search.peaks.take(merit.argmax(axis=1)), at, places)
            heights.append(search._ascend(starts, slack=2 * IRRELEVANT).height)
        return axis.value(places), np.maximum(*heights)

    def _find_best(self, starts: Points) -> None:
        scanned = int(starts.pinned[0])
        found = self._ascend(starts, rivals=True)
        if scanned != NOTHING:
            hopeful = found.take(found.height > self.cutoff)
            self._ascend(self._moved(hopeful.take(self._distinct(hopeful, hopeful.height))), rivals=True)
        if self.height == -np.inf:
            raise ConvergenceError("No starting point gave a finite likelihood. Check the counts for errors.")

    def _polish(self) -> None:
        """Settle on the best peak, and move it to where a noise is exactly 0 if nothing is lost by that."""
        for _ in range(4):
            before = self.best
            self.peaks = self.peaks.take((self.peaks.position != before.position).any(axis=1))
            self.best = before._replace(height=before.height - np.inf)
            self._ascend(before._replace(pinned=np.array([NOTHING])), final=True)
            if self.height >= self.peaks.height.max() - TIE:
                break
            polished, self.best = self.best, self.peaks.take([self.peaks.height.argmax()])
        else:
            self.best = polished
        for at in self.noises:
            if 0 < self.best.position[0, at] < 0.3:
                best, start = self.best, self.best.take([0])
                start.position[0, at], start.pinned[0] = 0, at
                peak = self._ascend(start, final=True)
                self.best = peak if peak.height[0] > best.height[0] - TIE else best

    def _ascend(
        self, starts: Points, *, slack: float = IRRELEVANT, rivals: bool = False, final: bool = False
    ) -> Points:
        """Climb from each start on its tier, and again on the next wherever that disagrees about the summit.

        ``rivals`` compete for the best peak. A ``final`` climb is precise, and may use every tier.
        """
        tiers, precision = self.likelihood.tiers, self.likelihood.precision
        found = starts.take(np.arange(len(starts.height)))
        last = len(tiers) - 1 if final else min(len(tiers) - 1, 2 if rivals else 1)
        found.tier[:] = np.minimum(found.tier, max(last - final, 0))
        for tier, surface in enumerate(tiers[: last + 1]):
            rows = np.flatnonzero(found.tier == tier)
            if tier and rivals:
                rows = rows[self._distinct(found.take(rows), found.height[rows])[: _RIVALS[tier - 1]]]
            if not rows.size or (final and tier == last > 0):
                continue
            begun, floor = found.take(rows), self.cutoff - slack
            tolerance = (1e-4 if tier else 1e-8) if final else precision / (2 if tier else 10)
            rounds, behind = 150 if final else 15 if tier else 40, self.drop + slack if rivals else np.inf
            summits = climb(
                surface, begun, self.bounds, tolerance=tolerance, rounds=rounds, floor=floor, behind=behind
            )
            found.put(
                rows, summits if tier + 1 == len(tiers) else self._checked(begun, summits, tier + 1, floor)
            )
        found.position[:, self.noises] = np.abs(found.position[:, self.noises])
        self.peaks = Points.joined(self.peaks, found)
        if found.height.max(initial=-np.inf) > self.height:
            self.best = found.take([found.height.argmax()])
        return found

    def _checked(self, begun: Points, summits: Points, tier: int, floor: float) -> Points:
        """The summits that the finer ``tier`` bears out. Others move to it, at their start if that is higher there."""
        rows = np.flatnonzero((summits.height > floor - IRRELEVANT) | (summits.height == -np.inf))
        if not rows.size:
            return summits
        own, count = summits.take(rows), rows.size
        with np.errstate(all="ignore"):
            finer = self.likelihood.tiers[tier].measure(Points.joined(own, begun.take(rows)))
            at_summit, at_start = finer.height[:count], finer.height[count:]
            agrees = (np.abs(at_summit - own.height) <= AGREEMENT) & (at_start <= own.height + AGREEMENT)
        doubted = np.flatnonzero(~(agrees & (own.converged | (tier > 1))))
        moved = finer.take(doubted + count * (at_start > at_summit)[doubted])
        moved.tier[:], moved.converged[:] = tier, False
        summits.put(rows[doubted], moved)
        return summits

    def _trace_limits(self) -> Floats:
        """Walk out from the outermost peak within each limit, then close in on it. All limits move together."""
        size, precision = len(self.axes), self.likelihood.precision
        at, side = np.tile(np.arange(size), 2), np.repeat([-1, 1], size)
        good = self.peaks.take(self.peaks.height >= self.cutoff)
        inside = good.take((side * good.position[:, at] + 1e-9 * good.height[:, None]).argmax(axis=0))
        # Places are measured outwards. Depth is 0 at the best peak and 1 at the cutoff, and nearly linear between.
        middle, edge = side * self.best.position[0, at], side * self.edges.ravel()
        near, near_depth = side * inside.position[np.arange(at.size), at], self._depth(inside)
        far, far_depth = np.full((2, at.size), np.inf)
        stride, limits = np.full(at.size, 1.5 / math.sqrt(self.likelihood.n)), np.minimum(near, edge)
        rows, height, repeats = np.flatnonzero(near < edge), self.height, np.zeros(at.size)
        for _ in range(40):
            if not rows.size or self.height > height + max(TIE, precision):
                break
            with np.errstate(all="ignore"):
                onward = np.where(
                    near_depth > 0.2, (near - middle) * ((1 + precision) / near_depth - 1), stride
                )
                share = np.nan_to_num((1 - near_depth) / (far_depth - near_depth))
                # A line through the two ends creeps up on a curved profile from one side, unless it is pushed.
                pushed = share * 2.0**repeats / (1 + share * (2.0**repeats - 1))
                trial = np.where(
                    far < np.inf,
                    near + pushed * (far - near),
                    near + np.clip(onward, stride / 50, 3 * stride),
                )
            trial = np.minimum(trial, edge)[rows]
            found = self._ascend(self._moved(inside.take(rows), at[rows], side[rows] * trial))
            depth = self._depth(found)
            within = depth <= 1
            inside.put(rows[within], found.take(within))
            turn = np.where(within, 1, -1)
            repeats[rows] = np.where(repeats[rows] * turn > 0, repeats[rows] + turn, turn / 100) * (
                far[rows] < np.inf
            )
            near[rows[within]], near_depth[rows[within]] = trial[within], depth[within]
            far[rows[~within]], far_depth[rows[~within]] = trial[~within], depth[~within]
            stride[rows] *= 2
            limits[rows] = np.where(np.abs(depth - 1) < precision, trial, near[rows])
            narrow = (far - near)[rows] < precision * (near - middle)[rows] / 2 + 1e-9
            rows = rows[(np.abs(depth - 1) >= precision) & ~narrow & (near[rows] < edge[rows])]
        return (side * limits).reshape(2, size)

    def _depth(self, points: Points) -> Floats:
        return np.asarray(np.sqrt(np.clip((self.height - points.height) / self.drop, 0, 9)))

    def _moved(self, points: Points, at: int | np.ndarray = NOTHING, places: Floats | None = None) -> Points:
        """New starts, with the coordinate ``at`` pinned at these places."""
        moved = points.take(np.arange(len(points.height)))
        moved.pinned[:] = at
        # A noise of 0 is a stationary point, which a climb would be slow to leave.
        moved.position[:, self.noises] = np.maximum(moved.position[:, self.noises], 0.2)
        if places is not None:
            moved.position[np.arange(places.size), at] = places
        return moved

    @staticmethod
    def _distinct(points: Points, merit: Floats) -> np.ndarray:
        """Rows in order of merit, without those that lie close to a better one."""
        order = np.argsort(-merit, kind="stable")
        position = np.abs(points.position[order])
        close = np.abs(position[:, None] - position).max(axis=2, initial=0) < 0.05
        return order[~np.tril(close & (np.abs(merit[order, None] - merit[order]) < 0.05), -1).any(axis=1)]
