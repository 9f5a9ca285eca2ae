"""The abundance distributions: each gives log-probabilities or log-densities of a sample's values."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln, log_ndtr, xlog1py

from ecofit.fit.sad.competition_shift import log_shift

Floats = NDArray[np.float64]

COUNTS, CONTINUOUS = "counts", "continuous"


@dataclass(frozen=True)
class Sample:
    """Positive abundances, as distinct ``values`` in rising order and the number of ``species`` at each."""

    values: Floats
    species: Floats
    truncation: float = 0.0

    @classmethod
    def of(cls, abundance: Floats, truncation: float = 0.0) -> Sample:
        values, species = np.unique(abundance, return_counts=True)
        return cls(values.astype(float), species.astype(float), truncation)

    @cached_property
    def richness(self) -> int:
        return int(self.species.sum())

    @cached_property
    def total(self) -> float:
        return float(self.values @ self.species)

    @cached_property
    def mean_log(self) -> float:
        return float(np.log(self.values) @ self.species / self.richness)

    @cached_property
    def sd_log(self) -> float:
        return math.sqrt((np.log(self.values) - self.mean_log) ** 2 @ self.species / self.richness)

    @cached_property
    def whole(self) -> bool:
        return bool((self.values % 1 == 0).all())


@dataclass(frozen=True)
class Axis:
    """One parameter as the search sees it: in logarithms if ``logged``, and between two limits."""

    name: str
    start: float
    low: float
    high: float
    logged: bool = True

    def natural(self, coordinate: float) -> float:
        return math.exp(coordinate) if self.logged else coordinate


@dataclass(frozen=True)
class Model:
    """``log_density(values, sample, *parameters)`` is a log-probability if the kind is ``COUNTS``.

    ``runaway`` is the end (+1 or −1) of the second parameter at which the first falls without limit.
    ``expansion(sample, coordinates)`` gives the log-likelihood with its gradient and Hessian.
    """

    title: str
    kind: str
    axes: Callable[[Sample], tuple[Axis, ...]]
    log_density: Callable[..., Floats]
    runaway: int = 1
    expansion: Callable[[Sample, Floats], tuple[float, Floats, Floats]] | None = None


def _lognormal_axes(sample: Sample) -> tuple[Axis, ...]:
    centre = sample.mean_log
    narrowest = min(0.01, max(sample.sd_log, 1e-3) / 20)
    return (
        Axis("mu", centre, centre - 600, centre + 40, logged=False),
        Axis(
            "sigma",
            math.log(max(sample.sd_log, 2 * narrowest)),
            math.log(narrowest),
            math.log(max(20, 5 * sample.sd_log)),
        ),
    )


def _lognormal(values: Floats, sample: Sample, mu: float, sigma: float) -> Floats:
    above = log_ndtr((mu - math.log(sample.truncation)) / sigma) if sample.truncation else 0.0
    return _normal_in_logs(np.log(values), mu, sigma) - above


def _shifted_lognormal(values: Floats, sample: Sample, mu: float, sigma: float) -> Floats:
    shift = log_shift(sigma)
    return _normal_in_logs(np.logaddexp(np.log(values), mu + shift), mu, sigma) - log_ndtr(-shift / sigma)


def _normal_in_logs(logs: Floats, mu: float, sigma: float) -> Floats:
    return -0.5 * ((logs - mu) / sigma) ** 2 - logs - math.log(sigma * math.sqrt(2 * math.pi))


def _poisson_lognormal(values: Floats, sample: Sample, mu: float, sigma: float) -> Floats:
    from ecofit.fit.sad.poisson_mixture import log_probabilities

    return log_probabilities(values, mu, sigma, -math.inf)


def _poisson_lognormal_expansion(sample: Sample, coordinates: Floats) -> tuple[float, Floats, Floats]:
    from ecofit.fit.sad.poisson_mixture import expansion

    return expansion(sample.values, sample.species, float(coordinates[0]), math.exp(coordinates[1]))


def _poisson_shifted_lognormal(values: Floats, sample: Sample, mu: float, sigma: float) -> Floats:
    from ecofit.fit.sad.poisson_mixture import log_probabilities

    return log_probabilities(values, mu, sigma, mu + log_shift(sigma))


def _log_series_axes(sample: Sample) -> tuple[Axis, ...]:
    return (Axis("alpha", math.log(sample.richness / math.log1p(sample.total / sample.richness)), -30, 45),)


def _log_series(values: Floats, sample: Sample, alpha: float) -> Floats:
    total = sample.total
    return -values * math.log1p(alpha / total) - np.log(values) - math.log(math.log1p(total / alpha))


def _negative_binomial_axes(sample: Sample) -> tuple[Axis, ...]:
    log_mean = math.log(sample.total / sample.richness)
    return Axis("mean", log_mean, -40, log_mean + 20), Axis("size", 0.0, math.log(1e-6), math.log(1e6))


def _negative_binomial(values: Floats, sample: Sample, mean: float, size: float) -> Floats:
    log_zero = -size * math.log1p(mean / size)
    ways = -betaln(values, size) - np.log(values)
    return ways + log_zero - values * math.log1p(size / mean) - math.log(-math.expm1(log_zero))


def _broken_stick_counts(values: Floats, sample: Sample) -> Floats:
    """Every way of cutting N individuals into S species is equally likely."""
    richness, left = sample.richness, sample.total - values
    possible = left >= richness - 1
    ways = _log_choose(np.where(possible, left, richness - 1) - 1, richness - 2)
    return np.where(possible, ways - _log_choose(sample.total - 1, richness - 1), -np.inf)


def _log_choose(n: Floats | float, k: int) -> Floats:
    return np.asarray(-np.log1p(n) - betaln(n - k + 1, k + 1))


def _broken_stick(values: Floats, sample: Sample) -> Floats:
    shares = np.minimum(values / sample.total, 1)
    inside = math.log((sample.richness - 1) / sample.total) + xlog1py(sample.richness - 2, -shares)
    return np.where(shares < 1, inside, -np.inf)


MODELS = {
    "poisson-lognormal": Model(
        "Poisson-lognormal",
        COUNTS,
        _lognormal_axes,
        _poisson_lognormal,
        expansion=_poisson_lognormal_expansion,
    ),
    "poisson-shifted-lognormal": Model(
        "Poisson-sampled shifted lognormal", COUNTS, _lognormal_axes, _poisson_shifted_lognormal
    ),
    "log-series": Model("log-series", COUNTS, _log_series_axes, _log_series),
    "negative-binomial": Model(
        "negative binomial", COUNTS, _negative_binomial_axes, _negative_binomial, runaway=-1
    ),
    "broken-stick": Model("broken stick", COUNTS, lambda sample: (), _broken_stick_counts),
    "lognormal": Model("lognormal", CONTINUOUS, _lognormal_axes, _lognormal),
    "truncated-lognormal": Model("truncated lognormal", CONTINUOUS, _lognormal_axes, _lognormal),
    "shifted-lognormal": Model("shifted lognormal", CONTINUOUS, _lognormal_axes, _shifted_lognormal),
    "continuous-broken-stick": Model("continuous broken stick", CONTINUOUS, lambda sample: (), _broken_stick),
}
