"""One series with its model and priors: what either engine is asked to sample."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats
from scipy.special import ndtri

from ecofit.errors import InputError
from ecofit.fit.growth.engines.posterior.priors import GrowthPriors
from ecofit.fit.growth.likelihood import _refusals
from ecofit.fit.growth.models import resolve_model
from ecofit.load.census.records import Census, Floats, Ints, Transitions

if TYPE_CHECKING:
    from ecofit.fit.growth.state_space.problem import Problem


@dataclass(frozen=True)
class Choice:
    """The model that the user chose, after checking."""

    model: str
    k: float | None = None
    observation_error: bool = False
    observation: str = "lognormal"
    start: str = "stationary"

    @cached_property
    def theta(self) -> float | None:
        return resolve_model(self.model, self.k)[1]

    @property
    def stationary(self) -> bool:
        return self.observation_error and self.start == "stationary"

    @property
    def keeps_zeros(self) -> bool:
        return self.observation != "lognormal"

    def as_fields(self) -> dict[str, Any]:
        return asdict(self)

    def free(self, *, has_errors: bool) -> tuple[str, ...]:
        """The parameters that are estimated."""
        names = ["rate"] if self.model == "exponential" else ["alpha", "K"]
        names = ["theta"] * (self.model == "theta-logistic") + names + ["sigma"]
        if self.observation_error and not has_errors:
            names += {"lognormal": ["tau"], "poisson": [], "negative-binomial": ["dispersion"]}[
                self.observation
            ]
        return tuple(names)

    def reported(self, *, has_errors: bool) -> tuple[str, ...]:
        """The rows of ``params``."""
        fixed = ("theta",) * (self.theta is not None)
        return (*fixed, *self.free(has_errors=has_errors), *("k", "z") * (self.model == "sublinear"))


class Target:
    """Refuses the series that maximum likelihood refuses. ``priors`` has its defaults filled in."""

    def __init__(self, census: Census, choice: Choice, priors: GrowthPriors) -> None:
        self.census, self.choice = census, choice
        self.free = choice.free(has_errors=census.standard_error is not None)
        self.transitions: Transitions = census._transitions()
        if choice.observation_error:
            self.n, self.centre = self.problem.n, self.problem.centre
        else:
            x = self.transitions.log_abundance
            low, high = np.array([x.min(initial=np.inf)]), np.array([x.max(initial=-np.inf)])
            if reason := _refusals(self.transitions, low, high, choice.model)[0]:
                raise InputError(reason)
            self.n, self.centre = x.size, float(x.mean())
        self.priors = priors._for(census)

    def prior_quantile(self, name: str, share: Any) -> Any:
        """On the parameter's working scale."""
        mean, sd = self.priors._normal(name)
        ceiling = self._prior_ceiling(name)
        return mean + sd * (
            ndtri(share) if ceiling == math.inf else stats.truncnorm.ppf(share, -math.inf, ceiling)
        )

    def prior_moments(self, name: str) -> tuple[float, float]:
        """The mean and SD on the parameter's working scale."""
        mean, sd = self.priors._normal(name)
        if (ceiling := self._prior_ceiling(name)) == math.inf:
            return mean, sd
        truncated = stats.truncnorm(-math.inf, ceiling, mean, sd)
        return float(truncated.mean()), float(truncated.std())

    def _prior_ceiling(self, name: str) -> float:
        """In SDs above the mean. A stationary start needs α below 2."""
        mean, sd = self.priors._normal(name)
        return (math.log(2) - mean) / sd if name == "alpha" and self.choice.stationary else math.inf

    @cached_property
    def problem(self) -> Problem:
        """The counts on a grid of time steps, for the state-space model."""
        from ecofit.fit.growth.state_space.problem import Options, pose

        choice = self.choice
        return pose(self.census, Options(choice.model, choice.theta, choice.start, choice.observation))

    @cached_property
    def counted_at(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.problem.count))

    @property
    def counts(self) -> Floats:
        counts = self.problem.count[self.counted_at]
        return np.rint(counts) if self.choice.keeps_zeros else counts

    @property
    def known_variance(self) -> Floats:
        """The variance of each log count that its standard error gives; next to nothing without one."""
        return self.problem.data.known_variance[self.counted_at]

    @property
    def coords(self) -> dict[str, Any]:
        """The times at which transitions start and, with counting error, of every step and every count."""
        if not self.choice.observation_error:
            return {"transition": self.census.time[self.transitions.start]}
        time = self.problem.time
        return {"transition": time[:-1], "time": time, "census": time[self.counted_at]}
