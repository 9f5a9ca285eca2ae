"""Maximum likelihood with unseen abundances: behind counts with error, or between the exact counts of a flow."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ecofit.errors import ConvergenceError
from ecofit.fit.growth.engines.maximum.climb import Points
from ecofit.fit.growth.engines.maximum.search import highest
from ecofit.fit.growth.engines.maximum.solution import Solution, is_far
from ecofit.fit.growth.likelihoods.coordinates import values_at
from ecofit.fit.growth.likelihoods.state_space import CountsWithError
from ecofit.fit.growth.likelihoods.time_steps import Counting, exact_steps, model_steps
from ecofit.fit.growth.likelihoods.transitions import ModelTransitions
from ecofit.fit.growth.model import flow
from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.load.census.records import Census, Floats

# Draws times time steps, so that a long series is smoothed as quickly as a short one.
_SMOOTHED = 40_000


class _UnseenStates(Solution):
    """``interval`` is the census's time step."""

    def __init__(self, likelihood: CountsWithError, level: float, interval: float) -> None:
        super().__init__(likelihood, likelihood.regression, level)
        self._likelihood, self.steps, self._interval = likelihood, likelihood.steps, interval
        self._settles = self._has_equilibrium()
        for name in self.limits.keys() & {"alpha", "K"} if not self._settles else ():
            self.limits[name][0] = math.nan

    def doubts(self) -> dict[str, Any]:
        search, found = self.search, super().doubts()
        found |= (
            self.doubts_of_equilibrium()
            if self._settles
            else {"no_equilibrium": True, "not_identifiable": []}
        )
        if "alpha" in self.names and self.model._is_named:
            at = self.names.index("alpha")
            found["alpha_at_bound"] = search.best.position[0, at] > search.edges[1, at] - 1e-3
        if "K" in self.names and self.model._is_named and self._settles and not found["extrapolated_K"]:
            found["uncertain_equilibrium"] = self._far(self.limits["K"][1:])
        return found

    def _dynamics(self, points: Points) -> Dynamics:
        return Dynamics(self.model, self._values_of(points), self.centre, interval=self._interval)

    def _has_equilibrium(self) -> bool:
        if not (self.model._is_named and "K" in self.names):
            return True
        # Counts that are all error around a steady level fit any rate, however small, and still fix K.
        tied = self.search.ties_at_edge()
        idle = "alpha" in self.names and tied[0, self.names.index("alpha")]
        return not (self._far(self.limits["K"]) and (idle or tied[:, self.names.index("K")].any()))

    def _far(self, abundances: list[float]) -> bool:
        return bool(is_far(np.log(np.maximum(abundances, 1e-300)), self.steps.guess).any())


class StateSpaceSolution(_UnseenStates):
    def __init__(self, model: GrowthModel, census: Census, counting: Counting, level: float) -> None:
        steps, has_errors = model_steps(model, census, counting), census.standard_error is not None
        likelihood = CountsWithError(model, steps, counting, has_errors=has_errors)
        super().__init__(likelihood, level, census.step)
        self._counting, self._census = counting, census
        self.method = "grid" if self.search.best.tier[0] else "kalman" if likelihood.is_linear else "laplace"
        if "dispersion" in self.limits:
            self.limits["dispersion"] = list(_dispersion(np.array(self.limits["dispersion"])[[0, 2, 1]]))
        if "alpha" in self.names and model._is_named and not model._is_continuous:
            most = self.search.axes[self.names.index("alpha")].most
            self.limits["alpha"] = [min(value, most) for value in self.limits["alpha"]]

    def profile(self, name: str, more: tuple[float, ...] = ()) -> tuple[Floats, Floats]:
        values, heights = super().profile(name, more)
        return _dispersion(values) if name == "dispersion" else values, heights

    def doubts(self) -> dict[str, Any]:
        search, values = self.search, self.values
        exact = "tau" in values and math.hypot(values["sigma"], values["tau"]) < 1e-4 * self.steps.scale
        could_be_zero = search.open_ends[0, search.noises]
        return super().doubts() | {
            "tau_zero": values.get("tau") == 0,
            "no_overdispersion": values.get("dispersion") == 0,
            "sigma_zero": values["sigma"] == 0,
            "noise_not_separated": could_be_zero.sum() == 2 and not exact,
            "exact_fit": exact,
            "zeros_left_out": not self._counting.keeps_zeros and (self._census.abundance == 0).any(),
            "leading_zeros": self.steps.left_out
            > self._counting.history - self.model._lags * bool(self._counting.history),
            "unsettled_start": self.steps.start == "stationary" and self.steps.starts_far,
        }

    @np.errstate(all="ignore")
    def values_to_check(self) -> list[Values]:
        """The best fit; and the best within the intervals that is smooth and does not overshoot, if that is another."""
        search, seen = self.search, self.regression
        points = Points.joined(search.best, search.peaks.take(search.peaks.height >= search.cutoff))
        slopes = self.model._derivatives(values_at(search.axes, points.position), seen.states, seen.inputs)[1]
        pull = np.median(-sum(slopes) + np.zeros((len(points.height), 1)), axis=1)
        mild = (points.tier == 0) & (self.model._is_continuous | (pull < 1))
        values = self._values_of(points.take(np.unique([0, np.where(mild, points.height, -np.inf).argmax()])))
        if "dispersion" in values:
            values["dispersion"] = _dispersion(values["dispersion"])
        return [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]

    def quantiles(self, probabilities: list[float], *, at_estimates: bool) -> Floats:
        """Of ln N given every count, as (probability, time)."""
        length = self.steps.guess.size
        points = (
            self.search.best
            if at_estimates
            else self.draws.take(slice(min(max(_SMOOTHED // length, 8), 200)))
        )
        states, mass = (np.hstack(list(part[:, self.steps.shown])) for part in self._states(points)[1:])
        order = states.argsort(axis=1)
        states, mass = (np.take_along_axis(part, order, axis=1) for part in (states, mass))
        running = (mass.cumsum(axis=1) - mass / 2) / mass.sum(axis=1, keepdims=True)
        return np.array([np.interp(probabilities, *pair) for pair in zip(running, states, strict=True)]).T

    def populations(self, count: int, rng: np.random.Generator) -> tuple[Dynamics, list[Floats]]:
        """Parameters drawn from the likelihood, each with the last true states, latest first."""
        points, states, mass = self._states(
            self.draws.take(slice(max(_SMOOTHED // self.steps.guess.size, 20)))
        )
        chosen = rng.choice(mass[:, -1].size, count, p=(mass[:, -1] / mass[:, -1].sum()).ravel())
        rows, nodes = np.divmod(chosen, mass.shape[2])
        return self._dynamics(points.take(rows)), [
            states[rows, -1 - lag, nodes] for lag in range(self.model._lags + 1)
        ]

    def _states(self, points: Points) -> tuple[Points, Floats, Floats]:
        """The points whose states can be traced; and those states with their probabilities, as (point, time, node)."""
        states, mass = self._likelihood.states(points)
        traced = np.isfinite(states + mass).all(axis=(1, 2))
        if not traced.any():
            raise ConvergenceError("The true abundances cannot be traced at this fit. Try a simpler model.")
        return points.take(traced), states[traced], mass[traced]


class FlowSolution(_UnseenStates):
    """Exact counts in continuous time. It answers as ``ExactSolution`` does."""

    def __init__(
        self, model: GrowthModel, census: Census, transitions: ModelTransitions, level: float
    ) -> None:
        super().__init__(_exact_flow(model, census, transitions), level, census.step)
        self._transitions = transitions

    def doubts(self) -> dict[str, Any]:
        exact = self.values["sigma"] ** 2 * self.steps.interval < 1e-8 * self.steps.scale**2
        found = super().doubts()
        return found | {"exact_fit": exact, "not_converged": found["not_converged"] and not exact}

    @np.errstate(all="ignore")
    def linearised(self) -> tuple[Floats, Floats, Floats]:
        seen, nudges = self._transitions, 1e-5 * np.eye(len(self.names))
        # The last coordinate is σ, which must not be 0.
        values = values_at(self.search.axes, self.search.best.position + nudges)
        means, variances = flow.moments(self.model, values, seen.states[0], seen.inputs, seen.duration)
        return means[-1], (means[:-1] - means[-1]) / 1e-5, np.sqrt(variances[-1] + 0 * seen.growth)

    def dynamics(self, count: int, rng: np.random.Generator) -> Dynamics:
        """As in regression, draws are flat in ln σ."""
        weights = 1 / np.sinh(self.draws.position[:, -1] + 1e-9)
        return self._dynamics(self.draws.take(rng.choice(weights.size, count, p=weights / weights.sum())))


def highest_flow_loglik(model: GrowthModel, census: Census, transitions: ModelTransitions) -> float:
    return highest(_exact_flow(model, census, transitions))


def _exact_flow(model: GrowthModel, census: Census, transitions: ModelTransitions) -> CountsWithError:
    """Exact counts are those whose errors are known to be 0."""
    return CountsWithError(
        model, exact_steps(model, census, transitions), Counting(start="diffuse"), has_errors=True
    )


def _dispersion(deviation: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return deviation**-2.0
