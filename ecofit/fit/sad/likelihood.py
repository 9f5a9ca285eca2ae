"""Maximum likelihood and profile intervals for models of up to two parameters.

One parameter is searched inside the other. That follows the long, curved ridges which truncated
distributions have, where a joint search stalls. Newton's method is tried first where a model has derivatives.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import brentq, fminbound
from scipy.special import ndtri

from ecofit.fit.sad.models import Axis, Model, Sample
from ecofit.fit.sad.newton import newton_limit, newton_maximum

_MOST_EVALUATIONS = 100
_FIRST_REACH = 0.3
_TOLERANCE = 1e-7
_PROFILE_TOLERANCE = 1e-4
# A limit of the search that comes this close to the best log-likelihood is taken as the estimate.
_NO_BETTER = 1e-6
# The searches need a finite value.
_IMPOSSIBLE = -1e300


@dataclass(frozen=True)
class Maximum:
    """``limit`` is +1 or −1 if the last parameter ended at that limit of its search, otherwise 0."""

    coordinates: tuple[float, ...]
    parameters: tuple[float, ...]
    loglik: float
    limit: int = 0
    # Newton's method found it, so the Hessian there is negative definite.
    regular: bool = False


class Likelihood:
    def __init__(self, model: Model, sample: Sample) -> None:
        self.model, self.sample, self.axes = model, sample, model.axes(sample)
        self.expand = partial(model.expansion, sample) if model.expansion else None

    def __call__(self, *coordinates: float) -> float:
        sample = self.sample
        value = float(
            self.model.log_density(sample.values, sample, *self.natural(coordinates)) @ sample.species
        )
        return value if value > _IMPOSSIBLE else _IMPOSSIBLE

    def natural(self, coordinates: Sequence[float]) -> tuple[float, ...]:
        return tuple(axis.natural(float(value)) for axis, value in zip(self.axes, coordinates, strict=True))

    def maximise(self, tolerance: float = _TOLERANCE, start: Sequence[float] | None = None) -> Maximum:
        if not self.axes:
            return Maximum((), (), loglik if (loglik := self()) > _IMPOSSIBLE else -math.inf)
        last = self.axes[-1]
        start = start or [axis.start for axis in self.axes]
        if self.expand and (point := newton_maximum(self.expand, self.axes, start)) is not None:
            return Maximum(tuple(point.tolist()), self.natural(point.tolist()), self(*point), regular=True)
        profile = _Profile(self, len(self.axes) - 1, start, tolerance)
        best, loglik = _maximise(profile, last, start[-1], _FIRST_REACH, tolerance)
        limit = 0
        # Only a search that drifted towards a limit can have been stopped by flat ground short of it.
        end, side = (last.high, 1) if best > last.start else (last.low, -1)
        if abs(best - end) < 0.5 * abs(last.start - end) and profile(end) >= loglik - _NO_BETTER:
            best, loglik, limit = end, profile(end), side
        coordinates = (profile.ridge[best], best) if len(self.axes) == 2 else (best,)
        return Maximum(coordinates, self.natural(coordinates), loglik, limit)

    def intervals(self, maximum: Maximum, level: float) -> list[tuple[float, float]]:
        """Profile-likelihood limits. A side that the data leave open is 0, −∞ or ∞."""
        reach = float(ndtri((1 + level) / 2)) / math.sqrt(2)
        limits = [
            {side: self._crossing(index, side, maximum, reach) for side in (-1, 1)}
            for index in range(len(self.axes))
        ]
        if len(limits) == 2 and math.isinf(limits[1][self.model.runaway]):
            limits[0][-1] = -math.inf
        return [
            (axis.natural(own[-1]), axis.natural(own[1])) for axis, own in zip(self.axes, limits, strict=True)
        ]

    def _crossing(self, index: int, side: int, maximum: Maximum, reach: float) -> float:
        """Where the root of the drop in log-likelihood, which is nearly a straight line, equals ``reach``."""
        if self.expand and maximum.regular:
            found = newton_limit(self.expand, self.axes, np.array(maximum.coordinates), index, side, reach**2)
            if found is not None:
                return found
        axis, profile = self.axes[index], _Profile(self, index, maximum.coordinates, _PROFILE_TOLERANCE)
        inside, step = maximum.coordinates[index], 3 / math.sqrt(self.sample.richness)
        profile.known[inside] = maximum.loglik

        def margin(coordinate: float) -> float:
            return reach - math.sqrt(max(maximum.loglik - profile(coordinate), 0))

        while inside != (axis.high if side > 0 else axis.low):
            outside = min(max(inside + side * step, axis.low), axis.high)
            if margin(outside) < 0:
                return float(
                    brentq(margin, inside, outside, xtol=1e-6, maxiter=_MOST_EVALUATIONS, disp=False)
                )
            inside, step = outside, 2 * step
        return side * math.inf


class _Profile:
    """The best log-likelihood with one coordinate fixed. ``ridge`` keeps the other's best values."""

    def __init__(self, likelihood: Likelihood, index: int, start: Sequence[float], tolerance: float) -> None:
        self.likelihood, self.index, self.tolerance = likelihood, index, tolerance
        self.ridge = {start[index]: start[-1 - index]}
        self.known: dict[float, float] = {}

    def __call__(self, fixed: float) -> float:
        if fixed not in self.known:
            self.known[fixed] = (
                self.likelihood(fixed) if len(self.likelihood.axes) == 1 else self._search(fixed)
            )
        return self.known[fixed]

    def _search(self, fixed: float) -> float:
        def along(free: float) -> float:
            return self.likelihood(free, fixed) if self.index else self.likelihood(fixed, free)

        nearest, *others = sorted(self.ridge, key=lambda visited: abs(visited - fixed))
        start, reach = self.ridge[nearest], _FIRST_REACH
        if others and len(self.known) > 1:
            move = (self.ridge[others[0]] - start) / (others[0] - nearest) * (fixed - nearest)
            start, reach = start + move, max(abs(move), 0.02)
        axis = self.likelihood.axes[1 - self.index]
        self.ridge[fixed], loglik = _maximise(along, axis, start, reach, self.tolerance)
        return loglik


def _maximise(
    function: Callable[[float], float], axis: Axis, start: float, reach: float, tolerance: float
) -> tuple[float, float]:
    """Search a window around ``start``, first moved and widened until its middle is higher than its ends."""
    middle = min(max(start, axis.low), axis.high)
    height = function(middle)
    ends = []
    for side in (-1, 1):
        step, behind = reach, None
        while (end := min(max(middle + side * step, axis.low), axis.high)) != middle and (
            (at_end := function(end)) > height
        ):
            behind, middle, height, step = middle, end, at_end, 2 * step
        ends.append(end)
        if behind is not None:
            ends = [behind, end]
            break
    best, worst, *_ = fminbound(
        lambda x: -function(x),
        min(ends),
        max(ends),
        xtol=tolerance,
        maxfun=_MOST_EVALUATIONS,
        full_output=True,
        disp=0,
    )
    return (float(best), -float(worst)) if -worst >= height else (middle, height)
