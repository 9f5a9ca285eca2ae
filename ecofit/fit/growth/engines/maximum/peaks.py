"""The peaks of any likelihood, climbed on its quickest approximation and checked on finer ones."""

from __future__ import annotations

import math
from typing import Any, Literal, Protocol

import numpy as np
from scipy.special import fdtri

from ecofit.errors import ConvergenceError
from ecofit.fit.growth.engines.maximum.climb import NOTHING, Points, Surface, climb
from ecofit.fit.growth.likelihoods.coordinates import Axis, axis_bounds
from ecofit.load.census.records import Floats

# An approximation stands where its log-likelihood is this near to the next finer one's.
AGREEMENT = 0.25
# More observations than this make a long series.
LONG = 100
# Points this far below the intervals' cutoff decide nothing.
IRRELEVANT = 2.0
# Log-likelihoods this close count as equal.
TIE = 0.002
# Finer tiers are slow. So fewer rival peaks are climbed there, and in fewer rounds.
_RIVALS = (6, 4)
_ROUNDS = {"profile": (15, 6), "rivals": (10, 5), "final": (60, 25, 30, 8)}
# How far the best peak, once checked, vouches for the first approximation.
_SURROUNDINGS = 0.7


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
        """Where to climb from. If they have a coordinate pinned, they scan its range. Those on the second
        tier are long shots, climbed only if they begin high."""

    def heights(self, points: Points) -> Points:
        """The log-likelihood just where the points are, well enough to draw from."""


class Peaks:
    """Every peak found is kept, so that each new climb starts near one and no interval misses one.

    ``best`` is the highest. ``edges`` are the ``bounds`` of the coordinates, but for a noise's, which begin at 0.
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
        starts = starts._replace(height=starts.height - np.inf)
        # Much data usually make the first approximation good throughout, and the others slow.
        for self.tiers in [likelihood.tiers[:1]] * (likelihood.n > LONG) + [likelihood.tiers]:
            self.peaks, self.best = starts.take([]), starts.take([0])
            self._find_best(starts)
            if self.tiers == likelihood.tiers:
                break
            error = likelihood.tiers[:3][-1].measure(self.best).height[0] - self.height
            if abs(error) <= AGREEMENT:
                break
            if likelihood.n > 2 * LONG and np.isfinite(error):
                starts = self.moved(self.best._replace(tier=self.best.tier + 1))
        if self.height == -np.inf:
            raise ConvergenceError("No starting point gave a finite likelihood. Check the counts for errors.")

    @property
    def height(self) -> float:
        return float(self.best.height[0])

    @property
    def cutoff(self) -> float:
        return self.height - self.drop

    def polish(self) -> None:
        """Settle on the best peak, and move it to where a noise is exactly 0 if nothing is lost by that."""
        polished = self.best.take([])
        for tries_left in (2, 1, 0, -1):
            before = self.best
            self.peaks = self.peaks.take(_apart(self.peaks, before) > 0)
            self.best = before._replace(height=before.height - np.inf)
            polished = Points.joined(
                polished, self.ascend(before._replace(pinned=np.array([NOTHING])), "final")
            )
            # A point close by that seems higher is the same peak, more roughly measured.
            self.peaks = self.peaks.take(
                (self.peaks.height <= self.height) | (_apart(self.peaks, before) > 0.2)
            )
            # Where peak after peak proves false, the last try goes to one that was borne out from the first.
            heights = np.where((self.peaks.tier == 0) | (tries_left > 0), self.peaks.height, -np.inf)
            if heights.max(initial=-np.inf) <= polished.height.max() + TIE:
                break
            self.best = self.peaks.take([heights.argmax()])
        self.best = polished.take([polished.height.argmax()])
        self.peaks = self.peaks.take(self.peaks.height <= self.height + TIE)
        for at in self.noises:
            best, tier = self.best, self.best.tier[0]
            if 0 < best.position[0, at] < 0.1:
                start = self.moved(best, at, np.zeros(1))
                peak = self.tiers[tier].measure(start) if tier else self.ascend(start, "final")
                self.best = (
                    peak if peak.height[0] > best.height[0] - max(TIE, self.tiers[tier].roughness) else best
                )

    def ascend(
        self,
        starts: Points,
        aim: Literal["profile", "rivals", "final"] = "profile",
        slack: float = IRRELEVANT,
    ) -> Points:
        """Climb from each start on its tier, and again on the next wherever that disagrees about the summit.

        Rivals compete for the best peak. Only a final climb is precise, and goes beyond the second tier.
        """
        precision, final, found = (
            self.likelihood.precision,
            aim == "final",
            starts.take(np.arange(len(starts.tier))),
        )
        last = len(self.tiers) - 1 if final else min(len(self.tiers) - 1, 1)
        tiers = np.minimum(np.where(final & (found.tier == 1), 2, found.tier), last)
        found.height[tiers != found.tier], found.tier[:] = -np.inf, tiers
        for tier, surface in enumerate(self.tiers[: last + 1]):
            rows = np.flatnonzero(found.tier == tier)
            if tier and aim == "rivals":
                rows = rows[_distinct(found.take(rows))[: _RIVALS[1]]]
            if not rows.size:
                continue
            begun = found.take(rows)
            floor = max(self.height, found.height.max() if tier else -np.inf) - self.drop - slack
            summits = climb(
                surface,
                begun,
                self.bounds,
                tolerance=(1e-3 if tier else 1e-7)
                if final
                else precision * (10 if self.likelihood.n > LONG else 3 if tier else 1),
                rounds=_ROUNDS[aim][tier] * (1 if len(self.likelihood.tiers) > 1 else 3),
                floor=floor,
                behind=self.drop + slack if aim == "rivals" else np.inf,
                measured=begun.height.min() > -np.inf,
            )
            summits.position[:, self.noises] = np.abs(summits.position[:, self.noises])
            checkable = tier + 1 < len(self.tiers)
            found.put(
                rows, self._checked(begun, summits, tier + 1, floor, final=final) if checkable else summits
            )
        self.peaks = Points.joined(self.peaks, found)
        if found.height.max(initial=-np.inf) > self.height:
            self.best = found.take([found.height.argmax()])
        return found

    def moved(self, points: Points, at: Any = NOTHING, places: Floats | None = None) -> Points:
        """New starts, with the coordinate ``at`` pinned at these places."""
        moved = points.take(np.arange(len(points.height)))
        moved.pinned[:], moved.height[:] = at, -np.inf
        # A noise of 0 is a stationary point, which a climb would be slow to leave.
        moved.position[:, self.noises] = np.maximum(moved.position[:, self.noises], 0.02)
        if places is not None:
            moved.position[np.arange(places.size), at] = places
        return moved

    def highest(self, starts: Points, choices: int) -> Points:
        """Of each run of so many starts, the one that is highest as it stands."""
        starts.tier[:] = np.minimum(starts.tier, 1)
        for tier in np.unique(starts.tier):
            starts.put(starts.tier == tier, self.tiers[tier].measure(starts.take(starts.tier == tier)))
        best = starts.height.reshape(-1, choices).argmax(axis=1)
        return starts.take(np.arange(best.size) * choices + best)

    def _find_best(self, starts: Points) -> None:
        found = self.ascend(starts.take(starts.tier == 0), "rivals")
        scanned = found.take((found.height > self.cutoff) & (found.pinned != NOTHING))
        self.ascend(self.moved(scanned.take(_distinct(scanned)[: _RIVALS[0]])), "rivals")
        if len(self.tiers) > 1 and starts.tier.any():
            shots = self.tiers[1].measure(starts.take(starts.tier > 0))
            self.ascend(shots.take(shots.height > self.height - 3 * IRRELEVANT), "rivals")

    def _checked(self, begun: Points, summits: Points, tier: int, floor: float, *, final: bool) -> Points:
        """The summits that the finer ``tier`` bears out. Others move to it, at their start if that is higher there."""
        if tier > 1 and not final:
            matters = summits.height > max(self.height, summits.height.max() - AGREEMENT)
        else:
            matters = summits.height > max(floor, summits.height.max() - 4 * self.drop) - IRRELEVANT
            matters &= (
                (_apart(summits, self.best) > _SURROUNDINGS)
                | (self.height == -np.inf)
                | (self.best.tier[0] > 0)
            )
            matters |= summits.height == -np.inf
        rows = np.flatnonzero(matters)
        if not rows.size:
            return summits
        own, count = summits.take(rows), rows.size
        finer = self.tiers[tier].measure(Points.joined(own, begun.take(rows[: count * (tier == 1)])))
        at_summit, at_start = finer.height[:count], finer.height[-count:]
        agrees = (np.abs(at_summit - own.height) <= AGREEMENT) & (at_start <= own.height + AGREEMENT)
        doubted = np.flatnonzero(~(agrees & (own.converged | (tier > 1) | (not final))))
        moved = finer.take(doubted + count * (at_start > at_summit)[doubted])
        moved.tier[:] = tier
        summits.put(rows[doubted], moved)
        return summits


def _apart(points: Points, one: Points) -> Floats:
    return np.asarray(np.abs(points.position - one.position).max(axis=1, initial=0))


def _distinct(points: Points) -> np.ndarray:
    """Rows in order of height, without those that lie close to a better one."""
    order = np.argsort(-points.height, kind="stable")
    position = points.position[order]
    close = np.abs(position[:, None] - position).max(axis=2, initial=0) < 0.1
    return order[~np.tril(close, -1).any(axis=1)]
