"""One parameter's posterior on its working scale, in a form that both engines give."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ecofit.load.census.records import Floats

_BINS = 600
_MOST_SMOOTHED = 50_000


class Marginal(NamedTuple):
    """Increasing ``values``, and the probability ``below`` each; linear in between."""

    values: Floats
    below: Floats

    def quantile(self, probability: Any) -> Any:
        return np.interp(probability, self.below, self.values)

    def cdf(self, value: Any) -> Any:
        return np.interp(value, self.values, self.below)

    def moments(self) -> tuple[float, float]:
        """The mean and the SD."""
        middles, masses = (self.values[1:] + self.values[:-1]) / 2, np.diff(self.below)
        mean = middles @ masses
        return float(mean), float(np.sqrt((middles - mean) ** 2 @ masses))


def smooth_density(draws: Floats, at: Any, bandwidth: float) -> Any:
    """A Gaussian kernel estimate, as in scipy.stats, which takes half a second to import."""
    distances = np.subtract.outer(at, draws[:: 1 + draws.size // _MOST_SMOOTHED]) / bandwidth
    return np.exp(-(distances**2) / 2).mean(axis=-1) / (bandwidth * np.sqrt(2 * np.pi))


def from_draws(draws: Floats) -> Marginal:
    """Its quantiles are NumPy's."""
    return Marginal(np.sort(draws, axis=None), np.linspace(0, 1, draws.size))


def from_density(values: Floats, density: Floats) -> Marginal:
    below = np.concatenate([[0], np.cumsum(np.diff(values) * (density[1:] + density[:-1]))])
    return Marginal(values, below / below[-1])


def from_nodes(values: Floats, weights: Floats) -> Marginal:
    """A histogram whose bins are finest at the heaviest node, and widen into the tails."""
    centre = values[weights.argmax()]
    departures = values - centre
    distances = np.abs(departures)
    width = 2 * distances @ weights / weights.sum() + 1e-300
    squeezed = departures / (width + distances)
    low, high = squeezed.min(), squeezed.max() + 1e-12
    places = ((squeezed - low) * ((_BINS - 1e-6) / (high - low))).astype(np.intp)
    below = np.concatenate([[0], np.cumsum(np.bincount(places, weights, _BINS))])
    edges = low + (high - low) / _BINS * np.arange(_BINS + 1)
    return Marginal(centre + width * edges / (1 - np.abs(edges)), below / below[-1])
