"""The search for the highest peak of the likelihood, and for the limits of the profile intervals."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from ecofit.errors import ConvergenceError
from ecofit.fit.growth.models import THETA_LIMIT
from ecofit.fit.growth.state_space.climb import climb, grid_loglik
from ecofit.fit.growth.state_space.problem import Problem
from ecofit.fit.growth.state_space.starts import starting_points
from ecofit.fit.growth.state_space.terms import PARAMETER_COUNT, SIGMA, TAU, THETA
from ecofit.load.census.records import Floats

# The Laplace approximation stands where its log-likelihood is this near to the grid filter's.
AGREEMENT = 0.25
# Points this far below the intervals' cutoff decide nothing, and are not worth the grid filter's time.
IRRELEVANT = 2.0
# Log-likelihoods this close count as equal.
TIE = 0.002

# In the coordinate of θ, so that θ roughly doubles at each step once the curve is clearly bent.
_SCAN_STEP = 0.7
# The fineness of the grid for all but the final climb.
COARSE = 0.8
# Beyond this coordinate of θ, a new best peak is checked on a grid of this fineness.
_STEEP, _FINE = 2.0, 3.0
# What may be left to gain at a point of a profile, by the Laplace approximation and on the dearer grid.
_ROUGH, _ROUGH_ON_GRID = 1e-3, 1e-2


class Peak(NamedTuple):
    """The highest point found with the coordinate ``pinned`` held still, if any."""

    loglik: float
    position: Floats
    on_grid: bool = False
    converged: bool = False
    pinned: int | None = None


class Search:
    """Every peak found is kept, so that each new climb starts near one and no interval misses one."""

    def __init__(self, problem: Problem, level: float) -> None:
        self.problem = problem
        self.peaks: list[Peak] = []
        self.best = Peak(-np.inf, np.zeros(PARAMETER_COUNT))
        # As in regression, the F distribution allows for the variances being estimated from few censuses.
        left = max(problem.n - len(problem.free) + 1, 1)
        self.drop = problem.n / 2 * math.log1p(fdtri(1, left, level) / left)

    @property
    def cutoff(self) -> float:
        return self.best.loglik - self.drop

    @property
    def is_exact(self) -> bool:
        """Whether the model is linear and normal, so that the Laplace approximation is a Kalman filter."""
        return self.problem.is_linear and THETA not in self.problem.free and not self.problem.options.theta

    def copy(self) -> Search:
        """A search that can go on without changing this one."""
        other = copy.copy(self)
        other.peaks = list(self.peaks)
        return other

    def find_best(self) -> None:
        problem = self.problem
        if THETA not in problem.free:
            self.ascend(starting_points(problem, problem.options.theta or 0.0, thorough=True))
        else:
            middle = self.ascend(starting_points(problem, 0.0, thorough=True), THETA)
            edge = self.edge(THETA, 1)
            scan = np.linspace(0, edge, max(round(edge / _SCAN_STEP), 2) + 1)[1:]
            for sign in (1, -1):
                previous = middle
                for coordinate in sign * scan:
                    fresh = starting_points(problem, math.sinh(coordinate) / problem.data.spread)
                    # Follow the last peak, and try the kind of peak that it is not.
                    other = fresh[int(previous.position[TAU] < previous.position[SIGMA])]
                    previous = self.ascend([self._moved(previous, THETA, coordinate), other], THETA)
            profile = sorted(self.peaks, key=lambda peak: peak.position[THETA])
            heights = [-np.inf, *(peak.loglik for peak in profile), -np.inf]
            for before, peak, after in zip(heights, profile, heights[2:], strict=False):
                if peak.loglik >= max(before + TIE, after, self.best.loglik - 1):
                    self.ascend([self._moved(peak)])
        if self.best.loglik == -np.inf:
            raise ConvergenceError("No starting point gave a finite likelihood. Check the counts for errors.")
        self.polish()

    def polish(self) -> None:
        self.ascend([self.best.position], tolerance=1e-8, trust=True)

    def ascend(
        self,
        starts: Sequence[Floats],
        pinned: int | None = None,
        *,
        tolerance: float = _ROUGH,
        trust: bool = False,
        slack: float = IRRELEVANT,
    ) -> Peak:
        """Climb from each start by the Laplace approximation, then on the grid if the two disagree.

        With ``trust``, the result replaces the best peak if it is the same but for the approximation.
        """
        data, bounds = self.problem.data, self.problem.bounds
        free = np.array([index for index in self.problem.free if index != pinned])
        hopeless = self.cutoff - slack
        summits = []
        for start in starts:
            position = start.copy()
            loglik, converged = climb(data, position, free, bounds, 0.0, tolerance, hopeless)
            summits.append(Peak(loglik, position, False, converged, pinned))
        summits.sort(key=lambda peak: -peak.loglik)
        found = summits[0]
        if not (self.problem.is_linear and THETA not in free and starts[0][THETA] == 0):
            found = self._verified(
                summits, starts, free, max(tolerance * _ROUGH_ON_GRID / _ROUGH, 1e-5), hopeless
            )
        found.position[[SIGMA, TAU]] = np.abs(found.position[[SIGMA, TAU]])
        self.peaks.append(found)
        if found.loglik > self.best.loglik - AGREEMENT * trust:
            self.best = found
        return found

    def _verified(
        self,
        summits: list[Peak],
        starts: Sequence[Floats],
        free: np.ndarray,
        tolerance: float,
        hopeless: float,
    ) -> Peak:
        data = self.problem.data
        if -np.inf < summits[0].loglik < hopeless - 2 * IRRELEVANT:
            return summits[0]
        sound = summits[0]._replace(loglik=-np.inf)
        doubtful, claimed = [], np.inf
        for peak in summits:
            if claimed - peak.loglik < 0.01 or peak.loglik < sound.loglik - 1:
                continue
            claimed, exact = peak.loglik, grid_loglik(data, peak.position, COARSE)
            if peak.converged and abs(exact - peak.loglik) <= AGREEMENT:
                sound = peak if peak.loglik > sound.loglik else sound
            else:
                doubtful.append((exact, peak.loglik, peak.position))
        # The approximation may have slid off a peak that it underrates.
        exact = grid_loglik(data, starts[0], COARSE) if doubtful or sound.loglik < self.cutoff else -np.inf
        if doubtful or exact > sound.loglik + AGREEMENT:
            doubtful.append((exact, exact, starts[0].copy()))
        if not doubtful:
            return sound
        loglik, _, position = max(doubtful, key=lambda entry: entry[0])
        converged = False
        if (
            max(max(entry[:2]) for entry in doubtful) > max(hopeless, sound.loglik - 1)
            or loglik > hopeless - 3
        ):
            hopeless = max(hopeless, sound.loglik)
            fineness = COARSE if tolerance > _ROUGH else 1.0
            loglik, converged = climb(
                data, position, free, self.problem.bounds, fineness, tolerance, hopeless
            )
        # A very steep curve can fall between the nodes, and a climb would seek out that error.
        if loglik > self.best.loglik - AGREEMENT and abs(position[THETA]) > _STEEP:
            finer = grid_loglik(data, position, _FINE)
            if abs(finer - loglik) > AGREEMENT:
                loglik, converged = finer, False
        return Peak(loglik, position, True, converged, sound.pinned) if loglik > sound.loglik else sound

    def limit(self, index: int, side: int) -> tuple[float, bool]:
        """The coordinate's lower (-1) or upper (1) limit, and whether that is the end of its range."""
        edge = self.edge(index, side)
        inside = max(
            (peak for peak in self.peaks if peak.loglik >= self.cutoff),
            key=lambda peak: (side * peak.position[index], peak.loglik),
        )
        outside = None
        stride = 1.5 / math.sqrt(self.problem.n)
        for _ in range(25):
            near, depth = inside.position[index], self._depth(inside)
            if abs(near - edge) < 1e-9:
                return edge, True
            if outside is None:
                if depth > 0.3:
                    stride = min(
                        max(abs(near - self.best.position[index]) * (1.05 / depth - 1), 0.02), 4 * stride
                    )
                trial = near + side * min(stride, abs(edge - near))
                stride *= 2.5
            else:
                share = (1 - depth) / (self._depth(outside) - depth)
                trial = near + share * (outside.position[index] - near)
                if (
                    min(1 - depth, self._depth(outside) - 1) < 0.02
                    or abs(outside.position[index] - near) < 2e-3
                ):
                    return trial, False
                trial = near + min(max(share, 0.1), 0.9) * (outside.position[index] - near)
            peak = self.ascend([self._moved(inside, index, trial)], index)
            if peak.loglik >= self.cutoff:
                inside = peak
            else:
                outside = peak
        return inside.position[index], False

    def trace(self, index: int) -> tuple[Floats, Floats]:
        """The profile log-likelihood of one coordinate, across its interval and a little beyond."""
        middle = self.best.position[index]
        if index == THETA:
            values = np.arcsinh(
                np.sinh(np.linspace(-1, 1, 41) * math.asinh(THETA_LIMIT)) * self.problem.data.spread
            )
        else:
            values = np.empty(0)
        lower, upper = (middle + 1.4 * (self.limit(index, side)[0] - middle) for side in (-1, 1))
        values = np.append(values, np.linspace(lower, upper, 25))
        values = np.unique(np.clip([*values, middle], self.edge(index, -1), self.edge(index, 1)).round(10))
        heights = np.empty(values.size)
        for place in np.argsort(np.abs(values - middle)):
            # The profile may pass from one ridge to another, so climb from the nearest peak on each side.
            nearest = sorted(self.peaks, key=lambda peak: abs(peak.position[index] - values[place]))
            sides = [
                [p for p in nearest if (p.position[index] > values[place]) == above]
                for above in (True, False)
            ]
            near = [*(max(side[:2], key=lambda peak: peak.loglik) for side in sides if side), self.best]
            starts = [self._moved(peak, index, values[place]) for peak in near]
            heights[place] = self.ascend(starts, index, slack=2 * IRRELEVANT).loglik
        return values, heights

    def dips_between(self, index: int, lower: float, upper: float) -> bool:
        """Whether the profile falls clearly below the cutoff somewhere between these limits."""
        highest: dict[float, float] = {}
        for peak in self.peaks:
            if peak.pinned == index and lower < (at := peak.position[index]) < upper:
                highest[at] = max(highest.get(at, -np.inf), peak.loglik)
        return min(highest.values(), default=np.inf) < self.cutoff - AGREEMENT

    def edge(self, index: int, side: int) -> float:
        return 0.0 if side < 0 and index in (SIGMA, TAU) else float(self.problem.bounds[int(side > 0), index])

    def peak_at_edge(self, index: int, side: int) -> Peak | None:
        """The peak at an end of a coordinate's range, if it is as high as any."""
        edge = self.edge(index, side)
        there = [peak for peak in self.peaks if abs(peak.position[index] - edge) < 1e-9]
        peak = max(there, key=lambda peak: peak.loglik, default=None)
        return peak if peak is not None and peak.loglik >= self.best.loglik - TIE else None

    def settle_on_zero(self, index: int) -> bool:
        """Move the best peak to where σ or τ is exactly 0, if nothing is lost by it."""
        if index not in self.problem.free or self.best.position[index] > 0.1:
            return False
        start = self.best.position.copy()
        start[index] = 0
        peak = self.ascend([start], index, tolerance=1e-8)
        if peak.loglik < self.best.loglik - (TIE if peak.on_grid == self.best.on_grid else 10 * TIE):
            return False
        self.best = peak
        return True

    def _depth(self, peak: Peak) -> float:
        """0 at the best peak and 1 at the cutoff; nearly linear in a coordinate between them."""
        return math.sqrt(min(max(self.best.loglik - peak.loglik, 0) / self.drop, 25))

    def _moved(self, peak: Peak, index: int | None = None, value: float = 0.0) -> Floats:
        position = peak.position.copy()
        # A variance of 0 is a stationary point, which a climb would never leave.
        least = 0.1 * math.hypot(position[SIGMA], position[TAU]) + 1e-3
        for noise in (SIGMA, TAU):
            if noise in self.problem.free:
                position[noise] = max(position[noise], least)
        if index is not None:
            position[index] = value
        return position
