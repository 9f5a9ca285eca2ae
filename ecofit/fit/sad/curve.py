"""A fitted distribution tabulated once, for its cumulative probabilities and quantiles."""

from __future__ import annotations

import math

import numpy as np

from ecofit.fit.sad.models import COUNTS, Floats, Model, Sample

_EVERY_COUNT_UP_TO = 200
_LOG_REACH = 16.0
_NODES = 400


class Curve:
    """Exact for small counts; beyond them, and for continuous models, within about 0.001."""

    def __init__(self, model: Model, sample: Sample, parameters: tuple[float, ...]) -> None:
        self.discrete = model.kind == COUNTS
        low, high = np.log(sample.values[[0, -1]])
        margin = min(high - low + 5 / math.sqrt(sample.values[-1]) * self.discrete, 3.0)
        near, far = ((low - reach, high + reach) for reach in (margin, _LOG_REACH))
        grid = np.exp(np.union1d(np.linspace(*near, _NODES), np.linspace(*far, _NODES)))
        if self.discrete:
            grid = np.union1d(np.arange(1, _EVERY_COUNT_UP_TO), np.ceil(grid))
        elif sample.truncation:
            grid = np.union1d([sample.truncation], grid[grid > sample.truncation])
        density = np.exp(model.log_density(grid, sample, *parameters))
        if self.discrete:
            # The sum over the whole numbers in each gap, with the probability taken as linear across it.
            gaps = np.diff(grid) * (density[1:] + density[:-1]) / 2 + np.diff(density) / 2
            grid, masses = np.append(0, grid), np.concatenate([[0, density[0]], gaps])
        else:
            density *= grid
            masses = np.append(0, np.diff(np.log(grid)) * (density[1:] + density[:-1]) / 2)
        self.grid, self.cumulative = grid, np.cumsum(masses) / masses.sum()

    def at_most(self, values: Floats) -> Floats:
        return np.asarray(np.interp(values, self.grid, self.cumulative))

    def quantile(self, shares: Floats) -> Floats:
        values = np.asarray(np.interp(shares, self.cumulative, self.grid))
        return np.maximum(np.ceil(values), 1) if self.discrete else values

    def distance(self, sample: Sample) -> float:
        """The Kolmogorov–Smirnov distance: the widest gap between fitted and observed cumulative shares."""
        observed = np.cumsum(sample.species) / sample.richness
        after = observed - self.at_most(sample.values)
        before = np.append(0, observed[:-1]) - self.at_most(sample.values - self.discrete)
        return float(np.abs([before, after]).max())
