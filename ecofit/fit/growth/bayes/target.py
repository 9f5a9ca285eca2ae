"""One series with its model and priors: what either engine is asked to sample."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ecofit.fit.growth.bayes.priors import GrowthPriors
from ecofit.fit.growth.models import resolve_model
from ecofit.load.census.records import Census

if TYPE_CHECKING:
    from ecofit.fit.growth.state_space.problem import Problem

# Counts without error would leave the sampler no scale to move on.
_LEAST_VARIANCE = 1e-12
_UNKNOWN_VARIANCE = 1e-30


@dataclass(frozen=True)
class Choice:
    """The model that the user chose, after checking."""

    model: str
    k: float | None = None
    observation_error: bool = False
    observation: str = "lognormal"
    start: str = "stationary"

    @property
    def theta(self) -> float | None:
        return resolve_model(self.model, self.k)[1]

    @property
    def stationary(self) -> bool:
        return self.observation_error and self.start == "stationary" and self.model != "exponential"

    def free(self, *, has_errors: bool) -> tuple[str, ...]:
        """The parameters that are estimated."""
        names = ["rate"] if self.model == "exponential" else ["alpha", "K"]
        names = ["theta"] * (self.model == "theta-logistic") + names + ["sigma"]
        if self.observation_error and not has_errors:
            names += {"lognormal": ["tau"], "poisson": [], "negative-binomial": ["dispersion"]}[self.observation]
        return tuple(names)

    def reported(self, *, has_errors: bool) -> tuple[str, ...]:
        """The rows of ``params``."""
        fixed = ("theta",) * (self.theta is not None)
        return (*fixed, *self.free(has_errors=has_errors), *("k", "z") * (self.model == "sublinear"))


@dataclass(frozen=True)
class Target:
    """``priors`` has its defaults filled in."""

    census: Census
    choice: Choice
    priors: GrowthPriors

    @cached_property
    def free(self) -> tuple[str, ...]:
        return self.choice.free(has_errors=self.census.standard_error is not None)

    @cached_property
    def problem(self) -> Problem:
        """The counts on a grid of time steps, for the state-space model."""
        return state_space_problem(self.census, self.choice)

    @cached_property
    def counted_at(self) -> Any:
        return np.flatnonzero(~np.isnan(self.problem.count))

    @property
    def known_variance(self) -> Any:
        """The variance of each log count that its standard error gives, or 0."""
        census = self.census
        if census.standard_error is None:
            return np.zeros(self.counted_at.size)
        used = census.abundance > 0
        return np.maximum(np.log1p((census.standard_error[used] / census.abundance[used]) ** 2), _LEAST_VARIANCE)

    def data(self) -> dict[str, Any]:
        """The values of the PyMC model's ``pm.Data``."""
        values: dict[str, Any] = {f"{name}_prior": self.priors._normal(name) for name in self.free}
        values |= self._counts() if self.choice.observation_error else self._transitions()
        if self.choice.theta is not None:
            values["fixed_theta"] = self.choice.theta
        if self.choice.model == "exponential":
            unused = ("root_n", "typical_variance", "mean_growth") + ("centre",) * (not self.choice.observation_error)
            values = {name: value for name, value in values.items() if name not in unused}
        return {name: np.array(value, np.int32 if name == "counted_at" else float) for name, value in values.items()}

    def _transitions(self) -> dict[str, Any]:
        x, growth = self.census._transitions()[:2]
        return {
            "centre": x.mean(),
            "log_abundance": x - x.mean(),
            "observed_growth": growth,
            "root_n": math.sqrt(x.size),
        }

    def _counts(self) -> dict[str, Any]:
        at, steps = self.counted_at, self.problem.count.size
        counts, precision = self.problem.count[at], np.zeros(steps)
        if self.choice.observation == "lognormal":
            precision[at] = 1 / (self.known_variance + _UNKNOWN_VARIANCE)
        else:
            precision[at] = counts = np.rint(counts)
        logs = np.log(np.where(counts > 0, counts, 0.5))
        return {
            "centre": logs.mean(),
            "rough": np.interp(np.arange(steps), at, logs - logs.mean()),
            "known_precision": precision,
            "typical_variance": 1 / np.median(precision[precision > 0]),
            "mean_growth": (logs[-1] - logs[0]) / steps,
            "root_n": math.sqrt(steps),
            "counted_at": at,
            "observed_count": counts,
        }


def state_space_problem(census: Census, choice: Choice) -> Problem:
    from ecofit.fit.growth.state_space.problem import check_options, pose

    has_errors = census.standard_error is not None
    return pose(census, check_options(choice.model, choice.k, choice.start, choice.observation, has_errors=has_errors))
