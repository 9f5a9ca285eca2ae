"""Where the climbs begin."""

from __future__ import annotations

import math

import numpy as np

from ecofit.fit.growth.models import box_cox
from ecofit.fit.growth.state_space.problem import Problem
from ecofit.fit.growth.state_space.terms import TAU
from ecofit.load.census.records import Floats

# The likelihood tends to peak once where noise is mostly in the process, and once where it is mostly in
# the counts and regulation is weaker. Each row has α, σ and τ as multiples of the regression's α and SD.
_USUAL = ((1.0, 0.95, 0.15), (0.35, 0.35, 0.7))
_UNUSUAL = ((0.1, 0.1, 0.9), (0.7, 0.7, 0.5))


def starting_points(problem: Problem, theta: float, *, thorough: bool = False) -> list[Floats]:
    """Positions at this θ, around the regression that takes the counts as exact."""
    data = problem.data
    state, growth = data.guess[:-1], np.diff(data.guess)
    alpha, log_K, rate = 0.0, 0.0, float(growth.mean())
    residuals = growth - rate
    if problem.options.model != "exponential":
        anchor = state.max() if theta >= 0 else state.min()
        pull = box_cox(state - anchor, theta)
        departure = pull - pull.mean()
        slope = departure @ residuals / (departure @ departure + 1e-300)
        intercept = rate - slope * pull.mean()
        alpha, rate = theta * intercept - slope, 0.0
        if slope < 0 < alpha:
            residuals = residuals - slope * departure
            log_K = anchor - (math.log(-slope / alpha) / theta if theta else intercept / slope)
        else:
            alpha, log_K = 0.1 / (1 + abs(theta) * data.spread), anchor * min(abs(theta) * data.spread, 1)
    noise = max(math.sqrt(residuals @ residuals / residuals.size) / data.scale, 1e-3)
    shares = _USUAL + _UNUSUAL * thorough
    if thorough and alpha:
        # Overshooting K at every step also makes successive counts alternate, as counting error does.
        shares += ((1.7 / alpha, 0.3, 0.7),)
    points = []
    for of_alpha, of_sigma, of_tau in shares:
        log_alpha = min(math.log(alpha * of_alpha), problem.bounds[1, 1] - 0.05) if alpha else -np.inf
        tau = of_tau * noise * (TAU in problem.free)
        point = [problem.coordinate(theta), log_alpha, math.asinh(log_K / data.spread), of_sigma * noise, tau]
        position = np.array([*point, rate / data.scale])
        free = list(problem.free)
        position[free] = np.clip(position, *problem.bounds)[free]
        points.append(position)
    return points
