"""Exact and small-noise results for identical species that all compete equally."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ecofit.fit.temporal.measures import from_moments
from ecofit.theory.growth import Growth
from ecofit.theory.kernels import Floats
from ecofit.theory.uniform import UniformEquilibrium, uniform_equilibrium


@dataclass(frozen=True)
class EqualCompetition:
    """Species that, when alone, settle at K and recover at rate r, whichever their growth model.

    Each feels another species as ``competition`` times what a logistic one feels of itself.
    """

    model: str = "logistic"
    competition: float = 0.5
    r: float = 1.0
    K: float = 0.5
    k: float = 0.75

    @property
    def growth(self) -> Growth:
        if self.model == "logistic":
            return Growth.logistic(r=self.r, K=self.K)
        return Growth.sublinear(r=self.birth, z=self.birth, k=self.k, B0=self.K)

    @property
    def birth(self) -> float:
        """A lone species' birth rate at K."""
        return self.r if self.model == "logistic" else self.r / (1 - self.k)

    @property
    def mu(self) -> float:
        return self.competition * self.r / self.K

    def equilibrium(self, n: int) -> UniformEquilibrium:
        return uniform_equilibrium(self.growth, S=n, mu=self.mu)

    def displacement_left(self, n: int, time: Floats) -> tuple[Floats, Floats]:
        """The share of a small push to one species that is left in the total, and in that species."""
        rest = self.equilibrium(n)
        total = np.exp(rest.lambda_total * time)
        return total, total / n + (1 - 1 / n) * np.exp((rest.lambda_bulk or 0.0) * time)

    def small_noise(
        self, n: int, noise: str, *, power: float, correlation_time: float = 0.0, correlation: float = 0.0
    ) -> dict[str, float]:
        """The measures when each species' environment has variance × correlation time equal to ``power``.

        Every kind of noise is scaled to push a lone species equally hard.
        """
        rest = self.equilibrium(n)
        births = 1.0 if self.model == "logistic" else (rest.abundance / self.K) ** (self.k - 1)
        push = {"capacity": -rest.lambda_total, "births": self.r * births, "additive": self.r}[noise]

        def response(eigenvalue: float) -> float:
            return (push * rest.abundance) ** 2 * power / (-eigenvalue * (1 - eigenvalue * correlation_time))

        # The environments' mean moves the total, and their differences move species against each other.
        together = (correlation + (1 - correlation) / n) * response(rest.lambda_total)
        apart = (1 - correlation) * (1 - 1 / n) * response(rest.lambda_bulk) if rest.lambda_bulk else 0.0
        return from_moments(np.full(n, rest.abundance), np.full(n, together + apart), n**2 * together)


def crowding_noise(swing: float) -> tuple[float, float]:
    """For K_i uniform on K·(1 ± swing): its harmonic mean as a share of K, and the variance of that over K_i."""
    share = swing / math.atanh(swing)
    return share, share**2 / (1 - swing**2) - 1
