"""Parameters drawn in proportion to any likelihood, for bands and projections."""

from __future__ import annotations

import math

import numpy as np

from ecofit.fit.growth.engines.maximum.climb import Points
from ecofit.fit.growth.engines.maximum.peaks import LONG
from ecofit.fit.growth.engines.maximum.search import Search

_WALKERS, _SETTLING_SWEEPS, _KEPT_SWEEPS, _THINNING = 96, 30, 30, 3


@np.errstate(all="ignore")
def draw_points(search: Search) -> Points:
    """The same every time, in random order.

    Differential-evolution Metropolis steps start from the peaks met while tracing the intervals, which already span
    the likelihood's ridges. Each half of the walkers moves by differences within the other half.
    """
    likelihood, rng, half = search.likelihood, np.random.default_rng(0), _WALKERS // 2
    good = np.flatnonzero(search.peaks.height >= search.cutoff - 0.2)
    walkers = likelihood.heights(search.peaks.take(rng.choice(good, _WALKERS)))
    size = len(search.axes)
    # More parameters take more steps to cross, and a quick likelihood can afford more.
    quick = len(likelihood.tiers) == 1 and likelihood.n <= LONG
    spacing, kept = math.ceil(size / 5) + 3 * quick, []
    for sweep in range(spacing * (_SETTLING_SWEEPS + _KEPT_SWEEPS)):
        for own in (np.arange(half), np.arange(half, _WALKERS)):
            here, others = walkers.take(own), walkers.position[(rng.choice(own, (2, half)) + half) % _WALKERS]
            moves = rng.choice([0.1, 0.3, 0.6, 1.0], (half, 1)) * (others[0] - others[1])
            moves += 0.01 / math.sqrt(likelihood.n) * rng.standard_normal((half, size))
            inside = (
                (search.edges[0] <= here.position + moves) & (here.position + moves <= search.edges[1])
            ).all(axis=1)
            trials = likelihood.heights(here._replace(position=here.position + moves * inside[:, None]))
            taken = _weight(search, trials) - _weight(search, here) > np.log(rng.random(half))
            walkers.put(own[taken], trials.take(taken))
        if sweep >= spacing * _SETTLING_SWEEPS and sweep % (spacing * _THINNING) == 0:
            kept.append(walkers.take(np.flatnonzero(walkers.height > -np.inf)))
    drawn = Points.joined(*kept)
    return drawn.take(rng.permutation(len(drawn.height)))


def _weight(search: Search, points: Points) -> np.ndarray:
    """Some ridges never end, so θ and positive parameters are held loosely to the data's scale. Noises are flat, and
    so are other parameters until far from their estimates."""
    position, best = points.position, search.best.position
    flat = np.array(
        [axis.form == "noise" or (axis.form == "plain" and axis.name != "theta") for axis in search.axes]
    )
    far = np.log1p(((np.sinh(position) - np.sinh(best)) / (10 * np.cosh(best))) ** 2)
    return np.asarray(points.height + np.log(np.cosh(position)) @ (2 * flat - 1) - far @ flat)
