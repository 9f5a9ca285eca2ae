"""Each contender's abundance distribution in a large community, as a function of one normal variable x.

Growth rates, or capacities, are lognormal. ``width`` is the SD of their logarithm as the shape uses it.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from ecofit.fit.sad.competition_shift import log_shift
from ecofit.fit.sad.models import MODELS as SAD_MODELS
from ecofit.fit.sad.models import Floats, Sample
from ecofit.predict.contenders import LOGISTIC, SUBLINEAR

_QUANTILES = 20_000
_POISSON_NODES = 96
# For clumped counts: nodes in x; and the step and margin of a grid of ln mean count.
_CLUMPED_NODES, _STEP, _MARGIN = 300, 0.1, 12.0


@dataclass(frozen=True)
class Lognormal:
    """Sublinear growth: B ∝ r^(1/(1−k)). A count with mean m has variance m + ``clumping``·m²."""

    width: float
    clumping: float = 0.0

    _fitted_as = ("lognormal", "poisson-lognormal")

    @property
    def threshold(self) -> float:
        """Species with a lower x are lost."""
        return -math.inf

    def log_abundance(self, x: Floats) -> Floats:
        return self.width * x

    def survivors(self, count: int = _QUANTILES) -> Floats:
        """x at evenly spaced quantiles of the surviving species."""
        return np.asarray(-special.ndtri(special.ndtr(-self.threshold) * _midpoints(count)))

    def log_probabilities(self, sample: Sample, log_scales: Floats, counts: bool) -> Floats:
        """Scales by values: the log density, or with ``counts`` the log-probability given a catch."""
        if counts and self.clumping:
            return self._clumped(sample.values, log_scales)
        return self._unclumped(sample, log_scales, counts)

    def _clumped(self, values: Floats, log_scales: Floats) -> Floats:
        """The negative binomial is smooth in its log mean, so abundances are first shared out over a grid of that."""
        # Nodes crowd towards a threshold, where ln abundance changes quickly.
        power, lowest = (1, -8.0) if self.threshold == -math.inf else (3, max(self.threshold, -8.0))
        along = _midpoints(_CLUMPED_NODES)
        x = lowest + (max(lowest, 0) + 8 - lowest) * along**power
        weights = np.exp(-0.5 * x**2) * along ** (power - 1)
        table = _negative_binomial(tuple(values), self.clumping)
        places = np.clip(
            (log_scales[:, None] + self.log_abundance(x) + _MARGIN) / _STEP, 0, len(table) - 1.001
        )
        below, size = places.astype(int), len(table) * len(places)
        cells, beyond = (below + len(table) * np.arange(len(places))[:, None]).ravel(), places - below
        shares = np.bincount(cells, (weights * (1 - beyond)).ravel(), size)
        shares += np.bincount(cells + 1, (weights * beyond).ravel(), size)
        chances = np.log(shares.reshape(len(places), -1) @ table + [*[1e-300] * values.size, 1e-100])
        return np.asarray(chances[:, :-1] - chances[:, -1:])

    def _unclumped(self, sample: Sample, log_scales: Floats, counts: bool) -> Floats:
        log_density = SAD_MODELS[self._fitted_as[counts]].log_density
        return np.array([log_density(sample.values, sample, scale, self.width) for scale in log_scales])


class Shifted(Lognormal):
    """Logistic growth with lognormal capacities: B = K − m, where m is the mean abundance."""

    _fitted_as = ("shifted-lognormal", "poisson-shifted-lognormal")

    @property
    def threshold(self) -> float:
        return log_shift(self.width) / self.width

    def log_abundance(self, x: Floats) -> Floats:
        return log_shift(self.width) + np.log(np.expm1(self.width * (x - self.threshold)))


class Bounded(Lognormal):
    """Logistic growth with one capacity: B = K·(1 − m/ρ), for a growth rate ρ whose median is 1."""

    @property
    def threshold(self) -> float:
        return _log_mean_of_bounded(self.width) / self.width

    def log_abundance(self, x: Floats) -> Floats:
        return np.log(-np.expm1(-self.width * (x - self.threshold)))

    def _unclumped(self, sample: Sample, log_scales: Floats, counts: bool) -> Floats:
        scales = np.exp(log_scales)[:, None]
        if not counts:
            return self._log_density(sample.values / scales) - np.log(scales)
        # As a function of its mean, the Poisson probability of n is the gamma density of shape n + 1.
        means = special.gammaincinv(sample.values[:, None] + 1, _midpoints(_POISSON_NODES))
        summed = np.array([np.logaddexp.reduce(self._log_density(means / scale), axis=1) for scale in scales])
        shares = np.exp(self.log_abundance(self.survivors(_POISSON_NODES)))
        caught = -np.expm1(-scales * shares).mean(axis=1, keepdims=True)
        return summed - np.log(_POISSON_NODES * scales * caught)

    def _log_density(self, share: Floats) -> Floats:
        log_room = np.log(np.maximum(1 - share, 1e-100))
        x = self.threshold - log_room / self.width
        constant = math.log(self.width * math.sqrt(2 * math.pi)) + special.log_ndtr(-self.threshold)
        return np.asarray(-0.5 * x**2 - log_room - constant)


def distribution_of(model: str, sigma_r: float, k: float) -> Lognormal:
    if model == LOGISTIC:
        return Bounded(sigma_r)
    return (Lognormal if model == SUBLINEAR else Shifted)(sigma_r / (1 - k))


def width_and_skewness(logs: Floats, weights: Floats | None = None) -> tuple[Floats, Floats]:
    """The SD and skewness along the last axis, with divisor n. Equal values have no skew."""
    weights = np.ones_like(logs) if weights is None else weights
    weights = weights / weights.sum(axis=-1, keepdims=True)
    centred = logs - (weights * logs).sum(axis=-1, keepdims=True)
    squares = weights * centred * centred
    width = np.sqrt(squares.sum(axis=-1))
    return width, (squares * centred).sum(axis=-1) / np.where(width > 1e-9, width**3, np.inf)


def chance_of_catch(means: Floats, clumping: float) -> Floats:
    return np.asarray(-np.expm1(-np.log1p(clumping * means) / clumping if clumping else -means))


@functools.lru_cache(maxsize=8)
def _negative_binomial(values: tuple[float, ...], clumping: float) -> Floats:
    """For each ln mean of the grid, the probability of each value, and last that of any catch."""
    counts, size = np.array(values), 1 / clumping
    means = np.exp(np.arange(-_MARGIN, math.log(counts.max()) + _MARGIN, _STEP))[:, None]
    logs = -counts * np.log1p(size / means) - size * np.log1p(means / size)
    table = np.hstack(
        [np.exp(logs - special.betaln(counts, size)) / counts, chance_of_catch(means, clumping)]
    )
    # The first row takes all that lies below the grid, where nothing is caught.
    table[0] = 0
    return table


def _midpoints(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


@functools.lru_cache(maxsize=256)
def _log_mean_of_bounded(width: float) -> float:
    def excess(log_mean: float) -> float:
        edge = -log_mean / width
        return float(
            special.ndtr(edge)
            - math.exp(log_mean) * (1 + math.exp(width**2 / 2) * special.ndtr(edge - width))
        )

    return float(optimize.brentq(excess, -10, 0, xtol=1e-13))
