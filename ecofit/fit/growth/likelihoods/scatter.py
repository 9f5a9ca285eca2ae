"""How observations scatter about what a model expects, as residuals whose squares add up.

Arrays are (observation, data set), and ``sets`` picks columns of them; see ``squares.Squares``.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from ecofit.load.census.records import Floats

ERRORS = ("lognormal", "normal", "mixed")
# A knee this many times beyond the data leaves one kind of error, to full precision.
_FAR = 1e8


def pick(columns: Any, sets: Any) -> Any:
    return np.take(columns, sets, axis=-1)


class Scatter:
    """Normal errors in asinh((y − ``floor``)/``knee``): additive below the knee, and proportional above it.

    Each data set has its own ``kind``. Only a mixed one takes the knee and floor given.
    """

    def __init__(self, observed: Floats, used: Any, kind: Any, knee: Any = 1.0, floor: Any = 0.0) -> None:
        self.observed, self.used, self.n = observed, used, used.sum(axis=0)
        self.kind, self.all_used = np.broadcast_to(kind, self.n.shape), used.all()
        sizes, normal, mixed = np.abs(observed), self.kind == "normal", self.kind == "mixed"
        extreme = np.where(
            normal, sizes.max(axis=0) * _FAR, sizes.min(axis=0, where=sizes > 0, initial=1e300) / _FAR
        )
        self.knee, self.floor = np.where(mixed, knee, extreme), np.where(mixed, floor, 0.0)
        self.shared = str(self.kind[0]) if (self.kind == self.kind[0]).all() else "mixed"
        self.target = self.evened(observed, np.arange(self.n.size))
        self.unit, self.parameters = np.where(normal, self.knee, 1.0), 1 + mixed
        # Below this, a sum of squares is rounding error.
        self.least = self.n * (1e-7 * np.std(self.target, axis=0, where=used)) ** 2 + 1e-300

    @np.errstate(all="ignore")
    def evened(self, value: Any, sets: Any, library: Any = np) -> Any:
        """On the scale where errors are alike."""
        if self.shared == "mixed":
            return library.arcsinh((value - self.floor[sets]) / self.knee[sets])
        return value / self.knee[sets] if self.shared == "normal" else library.log(value)

    def residuals(self, expected: Floats, sets: Any) -> Floats:
        return self.from_target(self.evened(expected, sets), sets)

    def from_target(self, evened: Floats, sets: Any) -> Floats:
        residuals = pick(self.target, sets) - evened
        return np.asarray(residuals if self.all_used else np.where(pick(self.used, sets), residuals, 0))

    def steadiness(self, expected: Floats) -> Any:
        """What turns each residual's slope into one that does not depend on its own error."""
        return np.ones(expected.shape)

    def loglik(self, squares: Floats) -> Floats:
        """At the best σ. It is the density of the observations themselves, so kinds of error can be compared."""
        stretch = np.log(np.hypot(self.observed - self.floor, self.knee)).sum(axis=0, where=self.used)
        return np.asarray(-self.n / 2 * (np.log(2 * np.pi * (squares + self.least) / self.n) + 1) - stretch)

    def noise(self, squares: Floats) -> dict[str, Floats]:
        """σ, which is proportional but for normal errors; and the additive part of mixed ones."""
        sigma = np.sqrt(squares / self.n)
        additive = np.where(self.kind == "mixed", sigma * self.knee, np.nan)
        return {"sigma": sigma * self.unit} | ({"sigma_additive": additive} if self.shared == "mixed" else {})


class CountScatter(Scatter):
    """Negative-binomial counts of one data set, or Poisson if the ``dispersion`` is infinite. It may be ``free``."""

    def __init__(self, observed: Floats, dispersion: float, *, free: bool) -> None:
        super().__init__(observed, np.ones(observed.shape, bool), "normal")
        self.dispersion, self.least, self.unit = dispersion, 1e-12 * self.n, np.ones(1)
        self.free, self.parameters = free, np.array([int(free)])

    @np.errstate(all="ignore")
    def residuals(self, expected: Floats, sets: Any) -> Floats:
        """Those of the deviance."""
        counts, size = pick(self.observed, sets), min(self.dispersion, 1e15)
        half = xlogy(counts, counts / expected) - (counts + size) * np.log1p(
            (counts - expected) / (expected + size)
        )
        return np.asarray(np.sign(counts - expected) * np.sqrt(2 * np.maximum(half, 0)))

    @np.errstate(all="ignore")
    def steadiness(self, expected: Floats) -> Any:
        pearson = (self.observed - expected) / np.sqrt(expected * (1 + expected / self.dispersion))
        return np.where(np.abs(pearson) > 1e-4, self.residuals(expected, [0]) / pearson, 1)

    def loglik(self, squares: Floats) -> Floats:
        counts, size = self.observed, self.dispersion
        perfect = xlogy(counts, counts) - gammaln(counts + 1)
        if np.isinf(size):
            perfect -= counts
        else:
            perfect += (
                gammaln(counts + size)
                - gammaln(size)
                + xlogy(size, size)
                - xlogy(counts + size, counts + size)
            )
        return np.asarray(perfect.sum(axis=0) - squares / 2)

    def noise(self, squares: Floats) -> dict[str, Floats]:
        return {"dispersion": np.array([self.dispersion])} if np.isfinite(self.dispersion) else {}
