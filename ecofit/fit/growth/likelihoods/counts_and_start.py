"""The ends of a state-space likelihood: how a count follows from the truth, and where the truth starts.

Each is a cost, minus a log density in the state x = ln N, with a row for each set of parameters.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.fates import equilibrium
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.load.census.records import Floats


def stirling_error(inverse: Any) -> Any:
    """ln Γ(a) less Stirling's formula, at a = 1/``inverse``."""
    a = 1 / np.maximum(inverse, 0.05)
    exact = gammaln(a) - (a - 0.5) * np.log(a) + a - 0.5 * math.log(2 * math.pi)
    return np.where(inverse < 0.05, inverse * (1 / 12 - inverse**2 * (1 / 360 - inverse**2 / 1260)), exact)


class Counts(NamedTuple):
    """``log_count`` is that of 1 for a count of 0, and a guess where none was ``seen``.

    ``whole`` has the counts if they are Poisson or negative binomial, and is None under lognormal error. A
    ``variance`` is that of a log count, or else 1/dispersion. Writing the negative binomial around its own peak
    keeps it accurate for huge counts, and down to the Poisson limit.
    """

    log_count: Floats
    seen: Floats
    whole: Floats | None

    def chance(self, time: int, x: Floats, variance: Floats) -> Any:
        """Of one count, but for a constant."""
        if not self.seen[time]:
            return np.ones(1)
        if self.whole is None:
            return np.exp(np.square(x - self.log_count[time]) * (-0.5 / variance))
        return np.exp(-Counts(self.log_count[time], self.seen[time], self.whole[time]).cost(x, variance))

    def cost(self, x: Floats, variance: Floats) -> Any:
        """Without ``constant``."""
        excess, whole = x - self.log_count, self.whole
        if whole is None:
            return excess**2 * (0.5 * self.seen / variance)
        mean = np.maximum(whole, 1) * np.exp(excess)
        ratio = np.log1p(variance * (mean - whole) / (1 + variance * whole))
        return self.seen * ((whole + 1 / variance) * ratio - whole * excess)

    def constant(self, variance: Floats) -> Any:
        """Summed over the counts."""
        if self.whole is None:
            return 0.5 * (np.log(2 * math.pi * variance) * self.seen).sum(axis=1)
        whole = self.whole[self.whole > 0]
        inflation = 1 + variance * whole
        errors = stirling_error(1 / whole) + stirling_error(variance) - stirling_error(variance / inflation)
        return (0.5 * np.log(2 * math.pi * whole * inflation) + errors).sum(axis=1)

    def slopes(self, x: Floats, variance: Floats) -> tuple[Any, Any]:
        """The cost's first two derivatives."""
        excess, whole = x - self.log_count, self.whole
        if whole is None:
            precision = self.seen / variance
            return excess * precision, precision
        mean = np.maximum(whole, 1) * np.exp(excess)
        damping = self.seen / (1 + variance * mean)
        return (mean - whole) * damping, mean * (1 + variance * whole) * damping**2


class Settled(NamedTuple):
    """A population's long-run distribution: (N/N*)^``shape`` is gamma with mean 1, about the equilibrium N*.

    That is exact for a θ-logistic diffusion. Any law lends it the slope and curvature that it has at N*, whose log
    is the ``level``. ``variance`` is that of x, to first order, and NaN if the population would not settle.
    """

    level: Floats
    shape: Floats
    variance: Floats

    @classmethod
    def of(cls, model: GrowthModel, values: Values, process: Floats, guess: Floats) -> Settled:
        if model._is_named:
            level = np.log({**model._fixed, **values}["K"]) + 0 * process
        else:
            level = equilibrium(Dynamics(model, values, guess.mean()), {}, nearest=True) + 0 * process
        _, (slope,), curvatures = model._derivatives(values, [level], {})
        shape = curvatures[0, 0] / slope
        fading = -slope * (2 if model._is_continuous else 2 + slope)
        variance = np.where(fading > 0, process / fading, np.nan)
        return cls(level, np.where(np.abs(shape) < 1e-12, 1e-12, shape) + 0 * process, variance)

    def cost(self, x: Floats) -> Any:
        z = self.shape * (x - self.level)
        series = z**2 * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z / 720))))
        skew = self.shape**2 * self.variance
        well = np.where(np.abs(z) < 0.01, series, np.expm1(z) - z)
        return well / skew + 0.5 * np.log(2 * math.pi * self.variance) + stirling_error(skew)

    def slopes(self, x: Floats) -> tuple[Any, Any]:
        rise = np.expm1(self.shape * (x - self.level))
        return rise / (self.shape * self.variance), (1 + rise) / self.variance

    def limits(self, depth: float) -> Floats:
        """About where the cost has risen by ``depth``, below and above."""
        rise = self.shape**2 * self.variance * depth
        reach = rise + np.sqrt(2 * rise)
        return np.sort(self.level + np.array([np.log1p(reach), -reach]) / self.shape, axis=0)


class Setting(NamedTuple):
    """Sets of parameters, one a row.

    ``process`` is each step's variance, or that of all, and ``counting`` the variance that ``Counts`` takes.
    """

    values: Values
    process: Floats
    counting: Floats
    settled: Settled | None

    def take(self, rows: Any) -> Setting:
        settled = self.settled and Settled(*(column[rows] for column in self.settled))
        values = {name: column[rows] for name, column in self.values.items()}
        return Setting(values, self.process[rows], self.counting[rows], settled)
