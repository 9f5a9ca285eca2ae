"""The profile of θ, and the fitted curve with its band."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ecofit.fit.growth.models import THETA_LIMIT, box_cox
from ecofit.load.census.records import Floats, Transitions


class Lines(NamedTuple):
    """The best line g = mean_growth + slope·(h − mean_h) at each of several θ; see ``kernel``."""

    theta: Floats
    centre: Floats
    rss: Floats
    slope: Floats
    mean_h: Floats
    squares: Floats
    mean_growth: float
    n: int

    def departures(self, log_abundance: Floats) -> Floats:
        """h − mean_h, with one row for each θ."""
        return np.asarray(
            box_cox(log_abundance - self.centre[:, None], self.theta[:, None]) - self.mean_h[:, None]
        )

    def growth(self, log_abundance: Floats) -> Floats:
        return self.mean_growth + self.slope[:, None] * self.departures(log_abundance)


def best_lines(transitions: Transitions, theta: Floats | None) -> Lines:
    """With ``theta=None``, the one flat line of the exponential model."""
    x, growth = transitions.log_abundance, transitions.growth
    centred = growth - growth.mean()
    if theta is None:
        zero = np.zeros(1)
        return Lines(zero, zero, zero + centred @ centred, zero, zero, zero + np.inf, growth.mean(), x.size)
    centre = np.where(theta >= 0, x.max(), x.min())
    columns = np.empty((4, theta.size))
    for i in range(theta.size):
        h = box_cox(x - centre[i], theta[i])
        spread = h - h.mean()
        slope = spread @ centred / (spread @ spread)
        rss = max(np.sum((centred - slope * spread) ** 2), 1e-15 * centred @ centred)
        columns[:, i] = rss, slope, h.mean(), spread @ spread
    return Lines(theta, centre, columns[0], columns[1], columns[2], columns[3], growth.mean(), x.size)


def theta_grid(estimate: float, lower: float, upper: float) -> Floats:
    """The whole range, most finely near 0 and within the interval."""
    whole = np.sinh(np.linspace(-1, 1, 241) * np.arcsinh(THETA_LIMIT))
    near = np.sinh(np.linspace(np.arcsinh(lower), np.arcsinh(upper), 81))
    return np.unique(np.clip([*whole, *near, estimate], -THETA_LIMIT, THETA_LIMIT))


def band(lines: Lines, log_abundance: Floats, factor: float) -> tuple[Floats, Floats]:
    """The least and greatest growth at each abundance, over all curves within ``factor`` of the best RSS."""
    slack = (factor * lines.rss.min() - lines.rss)[:, None]
    with np.errstate(invalid="ignore", over="ignore"):
        reach = np.sqrt(slack * (1 / lines.n + lines.departures(log_abundance) ** 2 / lines.squares[:, None]))
        growth = lines.growth(log_abundance)
        return np.nanmin(growth - reach, axis=0), np.nanmax(growth + reach, axis=0)
