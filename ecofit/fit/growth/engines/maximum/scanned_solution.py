"""What the scan's estimates leave to be worked out for one series: the profile of θ, the curve, and draws."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import exprel, stdtr

from ecofit.fit.growth.engines.maximum.scan import rss_factor
from ecofit.fit.growth.likelihoods.transitions import ModelTransitions
from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.fit.growth.model.laws import THETA_LIMIT
from ecofit.fit.growth.model.theta_line import line_dynamics
from ecofit.load.census.records import Floats


class Lines(NamedTuple):
    """The best line g = mean_growth + slope·(h − mean_h) at each of several θ; see ``kernel``."""

    theta: Floats
    centre: Floats
    rss: Floats
    slope: Floats
    mean_h: Floats
    squares: Floats
    mean_growth: float

    def departures(self, x: Floats) -> Floats:
        """h − mean_h, with one row for each θ."""
        return _box_cox(x - self.centre[:, None], self.theta[:, None]) - self.mean_h[:, None]

    def growth(self, x: Floats) -> Floats:
        return self.mean_growth + self.slope[:, None] * self.departures(x)


def best_lines(transitions: ModelTransitions, theta: Floats | None) -> Lines:
    """With ``theta=None``, the one flat line of the exponential model."""
    x, growth, duration = transitions.states[0], transitions.growth, transitions.duration
    rate = growth.sum() / duration.sum()
    centred = (growth - rate * duration) / np.sqrt(duration)
    if theta is None:
        zero = np.zeros(1)
        return Lines(zero, zero + x.max(), zero + centred @ centred, zero, zero, zero + np.inf, rate)
    centre = np.where(theta >= 0, x.max(), x.min())
    columns = np.empty((4, theta.size))
    for i in range(theta.size):
        h = _box_cox(x - centre[i], theta[i])
        spread = h - h.mean()
        slope = spread @ centred / (spread @ spread)
        rss = max(np.sum((centred - slope * spread) ** 2), 1e-15 * centred @ centred)
        columns[:, i] = rss, slope, h.mean(), spread @ spread
    return Lines(theta, centre, columns[0], columns[1], columns[2], columns[3], rate)


class ScannedSolution:
    """It answers as ``ExactSolution`` does. ``calibrated`` is whether a bootstrap set the limits of θ."""

    def __init__(
        self,
        model: GrowthModel,
        transitions: ModelTransitions,
        params: pd.DataFrame,
        level: float,
        *,
        calibrated: bool,
    ) -> None:
        self._transitions, self._size, self._n = transitions, len(model._free), transitions.growth.size
        self._theta = params.loc["theta"].to_numpy() if "theta" in params.index else None
        self._best = best_lines(transitions, None if self._theta is None else self._theta[:1])
        self._factor = rss_factor(np.array([self._n - self._size]), level)[0]
        self.cutoff = float(self._loglik(self._factor * self._best.rss[0]))
        if calibrated and self._theta is not None:
            limits = self._theta[1:][np.abs(self._theta[1:]) < THETA_LIMIT]
            self.cutoff = self._loglik(
                (best_lines(transitions, limits) if limits.size else self._near).rss
            ).min()

    def profile(self, name: str, more: tuple[float, ...] = ()) -> tuple[Floats, Floats]:
        lines = best_lines(self._transitions, np.union1d(self._near.theta, more))
        return lines.theta, self._loglik(lines.rss)

    def band(self, x: Floats, inputs: Values, over: float | None = None) -> tuple[Floats, Floats, Floats]:
        lines = self._near
        slack = (self._factor * lines.rss.min() - lines.rss)[:, None]
        with np.errstate(invalid="ignore", over="ignore"):
            reach = np.sqrt(
                slack
                * (1 / self._transitions.duration.sum() + lines.departures(x) ** 2 / lines.squares[:, None])
            )
            growth = lines.growth(x)
            return (
                self._best.growth(x)[0],
                np.nanmin(growth - reach, axis=0),
                np.nanmax(growth + reach, axis=0),
            )

    def linearised(self) -> tuple[Floats, Floats, Floats]:
        line, x = self._best, self._transitions.states[0]
        departure, nudged = line.departures(x)[0], line._replace(theta=line.theta + 1e-5).departures(x)[0]
        design = np.array([np.ones_like(x), departure, (nudged - departure) / 1e-5][: self._size])
        duration = self._transitions.duration
        return line.growth(x)[0] * duration, design * duration, np.sqrt(duration)

    def dynamics(self, count: int, rng: np.random.Generator) -> Dynamics:
        """θ from the distribution whose quantiles are its profile limits; the rest given θ, as in regression."""
        lines, n, at = self._near, self._n, np.zeros(count, dtype=int)
        if lines.theta.size > 1:
            best = lines.rss.argmin()
            # The limits at any level span every θ that fits well enough, so take the least RSS further out.
            left = np.minimum.accumulate(lines.rss[:best])
            right = np.minimum.accumulate(lines.rss[best:][::-1])[::-1]
            root = np.sqrt((np.concatenate([left, right]) / lines.rss[best] - 1) * (n - 3))
            below = stdtr(n - 3, np.sign(lines.theta - lines.theta[best]) * root)
            at = np.searchsorted((below[1:] + below[:-1]) / 2, rng.random(count))
        sigma = np.sqrt(lines.rss[at] / rng.chisquare(n - min(self._size, 2), count))
        slope = lines.slope[at] + sigma / np.sqrt(lines.squares[at]) * rng.standard_normal(count)
        mean_growth = lines.mean_growth + sigma / np.sqrt(
            self._transitions.duration.sum()
        ) * rng.standard_normal(count)
        return line_dynamics(
            lines.theta[at], mean_growth - slope * lines.mean_h[at], slope, lines.centre[at], sigma
        )

    @cached_property
    def _near(self) -> Lines:
        """Lines over the whole range of a free θ, most finely near 0 and within its interval."""
        if self._theta is None or self._size < 3:
            return self._best
        whole = np.sinh(np.linspace(-1, 1, 241) * np.arcsinh(THETA_LIMIT))
        within = np.sinh(np.linspace(np.arcsinh(self._theta[1]), np.arcsinh(self._theta[2]), 81))
        grid = np.clip([*whole, *within, self._theta[0]], -THETA_LIMIT, THETA_LIMIT)
        return best_lines(self._transitions, np.unique(grid))

    def _loglik(self, rss: Floats) -> Floats:
        return np.asarray(
            -self._n / 2 * (np.log(2 * np.pi * rss / self._n) + 1)
            - np.log(self._transitions.duration).sum() / 2
        )


def _box_cox(x: Floats, theta: Floats) -> Floats:
    return np.asarray(x * exprel(np.minimum(theta * x, 600.0)))
