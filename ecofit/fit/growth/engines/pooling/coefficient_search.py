"""Likelihoods tabulated at a few values of the covariates' coefficients, around the best.

Many series fix shared coefficients so closely that the log-likelihood is quadratic in them. Without covariates
there is one table.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ecofit.core.flags import Flag
from ecofit.fit.growth.engines.pooling.covariates import LogCounts, pushes_near, rough_coefficients
from ecofit.fit.growth.engines.pooling.likelihood_table import LikelihoodTable, tabulate
from ecofit.fit.growth.engines.pooling.mixture import learn_mixtures, log_likelihoods_of
from ecofit.load.census.records import Floats

# Tables lie this many standard errors from the centre.
_RADIUS = 3.0
_MOST_ROUNDS = 8
_LONGEST_MOVE, _MOST_GROWTH = 10.0, 4.0

NOT_SETTLED = Flag(
    "not_converged",
    "The search for the covariates' coefficients found no smooth peak, so all the estimates are rough. Try fewer "
    "covariates.",
)


class Stencil(NamedTuple):
    """``tables`` are at the coefficients ``centre + axes @ point``, for each of ``points``.

    They have ``settled`` if the best point is among them.
    """

    tables: list[LikelihoodTable]
    centre: Floats
    axes: Floats
    settled: bool = True

    def slope(self, values: Floats) -> Floats:
        """At the centre, along each axis. The first axis of ``values`` is that of the tables."""
        size = self.centre.size
        return (values[1 : 1 + size] - values[1 + size : 1 + 2 * size]) / 2

    def curvature(self, values: Floats) -> Floats:
        size = self.centre.size
        rise = values[1 : 1 + size] - values[0]
        found = np.diag(2 * (rise - self.slope(values)))
        for value, (i, j) in zip(values[1 + 2 * size :], _pairs(size), strict=True):
            found[i, j] = found[j, i] = value - values[0] - rise[i] - rise[j]
        return found

    def covariance(self, logliks: Floats) -> Floats:
        """That of the best point. Where the tables show no peak it is large, so that the search moves on."""
        precisions, directions = np.linalg.eigh(-self.curvature(logliks))
        return np.asarray(directions / np.maximum(precisions, (_RADIUS / _MOST_GROWTH) ** 2) @ directions.T)


def points(size: int) -> Floats:
    """The fewest that fix a quadratic: the centre, a step each way along each axis, and one along each pair."""
    unit = np.eye(size)
    return np.array([np.zeros(size), *unit, *-unit, *(unit[i] + unit[j] for i, j in _pairs(size))])


def _pairs(size: int) -> list[tuple[int, int]]:
    return list(itertools.combinations(range(size), 2))


def tabulate_around_best(series: list[LogCounts], covariates: Sequence[str], **options: Any) -> Stencil:
    """Newton's method on the pooled likelihood. ``options`` are those of ``tabulate``."""
    if not covariates:
        return Stencil([tabulate(series, **options)], np.empty(0), np.empty((0, 0)))
    centre, covariance = rough_coefficients(series, covariates)
    axes, once = _RADIUS * np.linalg.cholesky(covariance), np.ones((len(series), 1), dtype=np.float32)
    for _ in range(_MOST_ROUNDS):
        each = pushes_near(series, centre, centre + points(centre.size) @ axes.T)
        stencil = Stencil([tabulate(series, pushes=pushes, **options) for pushes in each], centre, axes)
        with threadpool_limits(1):
            logliks = log_likelihoods_of(learn_mixtures(stencil.tables, np.arange(len(series))), once)[..., 0]
        logliks = logliks[:, logliks.max(axis=0).argmax()]
        covariance = stencil.covariance(logliks)
        best, widths = covariance @ stencil.slope(logliks), _RADIUS * np.sqrt(np.linalg.eigvalsh(covariance))
        if np.abs(best).max() <= 1 and widths[0] > 1 / 3 and widths[-1] < 2:
            return stencil
        centre = centre + axes @ best / max(np.abs(best).max() / _LONGEST_MOVE, 1)
        axes = _RADIUS * axes @ np.linalg.cholesky(covariance)
    return stencil._replace(settled=False)
