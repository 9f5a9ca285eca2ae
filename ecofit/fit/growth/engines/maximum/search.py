"""Profile intervals for any likelihood."""

from __future__ import annotations

import copy
from collections.abc import Collection, Sequence

import numpy as np

from ecofit.fit.growth.engines.maximum.climb import Points, covariance
from ecofit.fit.growth.engines.maximum.peaks import AGREEMENT, IRRELEVANT, LONG, TIE, Likelihood, Peaks
from ecofit.load.census.records import Floats, Ints


def highest(likelihood: Likelihood) -> float:
    """The log-likelihood at the best peak, without the time that intervals take."""
    return Search(likelihood, 0.95, [axis.name for axis in likelihood.axes]).height


class Search(Peaks):
    """``limits`` has each coordinate's lower and upper limit, as (side, coordinate). A ``nuisance`` has none."""

    @np.errstate(all="ignore")
    def __init__(self, likelihood: Likelihood, level: float, nuisance: Collection[str] = ()) -> None:
        super().__init__(likelihood, level)
        size = len(self.axes)
        self.traced = np.array([axis.name not in nuisance for axis in self.axes], dtype=bool)
        # One entry for each limit. Places are measured outwards, as side × coordinate.
        self._at, self._side = np.tile(np.arange(size), 2), np.repeat([-1, 1], size)
        self._edge = self._side * self.edges.ravel()
        # Tracing a limit may come upon a higher peak, which moves every limit.
        best = self.best._replace(height=self.best.height - np.inf)
        for tries_left in (3, 2, 1, 0):
            self.polish()
            # What seemed higher may have proved false.
            self.best = max(self.best, best, key=lambda peak: peak.height[0])
            best, places = self.best, self._side * self.best.position[0, self._at]
            self._enough = self.height + max(TIE, 5 * likelihood.precision) if tries_left else np.inf
            if size and self.traced.any():
                self._trace(places, np.flatnonzero(self.traced[self._at]))
            if size and likelihood.n <= LONG and self.height <= self._enough:
                self._trace(places, self._doubted(places))
            if self.height <= self._enough:
                break
        self.best, self.limits = best, (self._side * places).reshape(2, size)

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
            # Where the law overflows, or a limit closes in on 0, its digits mean nothing.
            limits[np.abs(limits) < 1e-9 * abs(estimate)] = 0
            limits[np.abs(limits) > 1e30 * max(abs(estimate), 1)] *= np.inf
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

    @np.errstate(all="ignore")
    def profile(self, at: int, more: Sequence[float] = ()) -> tuple[Floats, Floats]:
        """A parameter's values across its interval and a little beyond, and ``more``; and the profile there."""
        middle, axis, search = self.best.position[0, at], self.axes[at], copy.copy(self)
        across = middle + 1.4 * (np.linspace(self.limits[0, at], self.limits[1, at], 25) - middle)
        places = np.clip([middle, *across, *axis.coordinate(np.array(more))], *self.edges[:, at])
        places, heights = np.unique(places.round(10)), []
        # The profile may pass from one ridge to another, so climb from a good peak nearby on each side.
        for side in (-1, 1):
            beyond = side * (search.peaks.position[:, at] - places[:, None])
            merit = search.peaks.height - 10 * np.abs(beyond) - 1e3 * (beyond < 0)
            starts = search.moved(search.peaks.take(merit.argmax(axis=1)), at, places)
            heights.append(search.ascend(starts, slack=2 * IRRELEVANT).height)
        return axis.value(places), np.maximum(*heights)

    def _outermost(self) -> tuple[Points, Floats]:
        """For each limit, the furthest peak that is above the cutoff, and its place."""
        good = Points.joined(self.best, self.peaks.take(self.peaks.height >= self.cutoff))
        places = self._side * good.position[:, self._at]
        rows = (places + 1e-9 * good.height[:, None]).argmax(axis=0)
        return good.take(rows), places[rows, np.arange(rows.size)]

    def _doubted(self, limits: Floats) -> Ints:
        """The limits that another ridge passes. Each is tried, a little further out, from where the others ended."""
        middle = self._side * self.best.position[0, self._at]
        rows = np.flatnonzero((limits < self._edge) & self.traced[self._at])
        if rows.size and len(self.axes) - len(self.tiers[0].solved) > 1:
            others = np.array([np.delete(np.arange(limits.size), row) for row in rows])
            each = np.repeat(rows, others.shape[1])
            beyond = (self._side * np.minimum(limits + 0.1 * (limits - middle), self._edge))[each]
            starts = self.moved(self._outermost()[0].take(others.ravel()), self._at[each], beyond)
            self.ascend(self.highest(starts, others.shape[1]), slack=0)
        return rows[(self._outermost()[1] > limits + 0.05 * (limits - middle))[rows]]

    def _trace(self, limits: Floats, rows: Ints) -> None:
        """Walk out from the outermost peak within each of these limits, then close in on it. All move together."""
        if not rows.size:
            return
        at, side, edge, precision = self._at, self._side, self._edge, self.likelihood.precision
        (inside, near), middle = self._outermost(), side * self.best.position[0, at]
        near_depth, (far, far_depth) = self._depth(inside), np.full((2, at.size), np.inf)
        spread = covariance(self.tiers[min(self.best.tier[0], 1)], self.best, self.bounds)[at]
        variance = spread[np.arange(at.size), at]
        variance = np.where(variance > 0, variance, 0.5 / self.likelihood.n)
        # How the other coordinates follow, for each unit moved outwards.
        ridge = (side * (near - middle < 0.3) / variance)[:, None] * spread
        stride, repeats = np.minimum(np.sqrt(2 * self.drop * variance), 0.8), np.zeros(at.size)
        limits[rows], rows = np.minimum(near, edge)[rows], rows[(near < edge)[rows]]
        for _ in range(40):
            if not rows.size or self.height > self._enough:
                break
            onward = np.where(near_depth > 0.3, (near - middle) * (1.02 / near_depth - 1), stride)
            share = np.nan_to_num((1 - near_depth) / (far_depth - near_depth))
            # A line through the two ends creeps up on a curved profile from one side, unless it is pushed.
            pushed = share * 2.0**repeats / (1 + share * (2.0**repeats - 1))
            move = np.where(far < np.inf, pushed * (far - near), np.clip(onward, stride / 20, 2 * stride))
            trial = np.minimum(near + move, edge)[rows]
            move, twice = (trial - near[rows])[:, None], np.repeat(rows, 2)
            starts = inside.take(twice)
            starts.position[1::2] = np.clip(starts.position[1::2] + ridge[rows] * move, *self.bounds)
            found = self.ascend(
                self.highest(self.moved(starts, at[twice], side[twice] * np.repeat(trial, 2)), 2)
            )
            ridge[rows] = np.clip(np.nan_to_num((found.position - inside.position[rows]) / move), -5, 5)

            depth = self._depth(found)
            within, turn = depth <= 1, np.where(depth <= 1, 1, -1)
            inside.put(rows[within], found.take(within))
            repeats[rows] = np.where(repeats[rows] * turn > 0, repeats[rows] + turn, turn / 100)
            repeats[far == np.inf] = 0
            near[rows[within]], near_depth[rows[within]] = trial[within], depth[within]
            far[rows[~within]], far_depth[rows[~within]] = trial[~within], depth[~within]
            stride[rows] *= 2
            limits[rows] = (near + np.nan_to_num((1 - near_depth) / (far_depth - near_depth) * (far - near)))[
                rows
            ]
            slack = precision * np.where(found.tier > 0, 3, 1)
            met = (np.abs(depth - 1) < slack) | (
                (far - near)[rows] < 2 * slack * (near - middle)[rows] + 1e-9
            )
            rows = rows[~met & (near[rows] < edge[rows])]

    def _depth(self, points: Points) -> Floats:
        """0 at the best peak and 1 at the cutoff, and nearly linear in a coordinate between them."""
        return np.asarray(np.sqrt(np.clip((self.height - points.height) / self.drop, 0, 9)))
