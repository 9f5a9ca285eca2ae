"""Maximum likelihood for exact counts, under any model."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.special import chdtri

from ecofit.fit.growth.engines.maximum.search import highest
from ecofit.fit.growth.engines.maximum.solution import Solution
from ecofit.fit.growth.likelihoods.exact_counts import ExactCounts
from ecofit.fit.growth.likelihoods.regression import curve_slopes
from ecofit.fit.growth.likelihoods.transitions import ModelTransitions
from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.model.theta_line import LINE_PARAMETERS, as_line, equilibrium_of
from ecofit.load.census.records import Floats


class ExactSolution(Solution):
    """A θ-logistic is fitted as a line, and then again for the limits of α and K if it has them."""

    def __init__(self, model: GrowthModel, transitions: ModelTransitions, level: float) -> None:
        line = as_line(model, transitions.states[-1])
        likelihood = ExactCounts(line or model, transitions)
        super().__init__(likelihood, likelihood.regression, level, LINE_PARAMETERS if line else ())
        self._named: Solution | None = None if line else self
        if line and (found := equilibrium_of(self.values)):
            named = ExactCounts(model, transitions, self.values | found)
            self._named = Solution(named, named.regression, level, self.names)
            for name, estimate in found.items():
                _, lower, upper = self._named.limits[name]
                self.limits[name] = [estimate, min(lower, estimate), max(upper, estimate)]
        self._rss = float(self._squares(self.search.height))
        quantiles = [self.n, *chdtri(likelihood.freedom, [(1 - level) / 2, (1 + level) / 2])]
        self.limits["sigma"] = [math.sqrt(self._rss / quantile) for quantile in quantiles]
        self.loglik += transitions.log_jacobian
        self.cutoff += transitions.log_jacobian

    def doubts(self) -> dict[str, Any]:
        growth = self.regression.growth
        exact = self._rss < 1e-12 * growth.size * growth.var()
        found = super().doubts()
        found |= {"exact_fit": exact, "not_converged": found["not_converged"] and not exact}
        if self._named is not self:
            tangled = [name for name in found["not_identifiable"] if name not in LINE_PARAMETERS]
            found["not_identifiable"] = tangled * (tangled != ["theta"])
        elif self.model._is_named:
            edges = self.search.ties_at_edge().sum(axis=0)
            found["at_bound"] += [
                name for name in ("alpha", "K") if name in self.names and edges[self.names.index(name)]
            ]
        return found | (self._named.doubts_of_equilibrium() if self._named else {"no_equilibrium": True})

    def profile(self, name: str, more: tuple[float, ...] = ()) -> tuple[Floats, Floats]:
        if name in self.names or not self._named:
            return super().profile(name, more)
        values, heights = self._named.profile(name, more)
        return values, heights + self.loglik - self.search.height

    def linearised(self) -> tuple[Floats, Floats, Floats]:
        """Each transition's expected growth, how that changes with each parameter, and its SD in some unit."""
        slopes = curve_slopes(self.regression, self.search.axes, self.search.best.position[0])
        return self.regression.growth - self.regression.residuals(self.values)[0], slopes, np.ones(self.n)

    def dynamics(self, count: int, rng: np.random.Generator) -> Dynamics:
        """As many populations, each with parameters drawn from the likelihood."""
        drawn = self.draws.take(rng.integers(len(self.draws.height), size=count))
        sigma = np.sqrt(self._squares(drawn.height) / rng.chisquare(self.n, count))
        return Dynamics(self.model, self._values_of(drawn) | {"sigma": sigma}, self.centre)

    def _squares(self, height: Any) -> Any:
        return self.n * np.exp(-2 * height / self.n - 1) / (2 * math.pi)


def highest_loglik(model: GrowthModel, transitions: ModelTransitions) -> float:
    line = as_line(model, transitions.states[-1])
    return highest(ExactCounts(line or model, transitions)) + transitions.log_jacobian
