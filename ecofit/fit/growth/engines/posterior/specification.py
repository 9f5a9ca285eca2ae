"""One series with its model and priors: what either engine is asked to sample."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ecofit.errors import InputError
from ecofit.fit.growth.engines.posterior.priors import GrowthPriors, Prior, with_defaults
from ecofit.fit.growth.likelihoods.exact_counts import RoughParameter, rough_fit
from ecofit.fit.growth.likelihoods.time_steps import Counting, Steps, exact_steps, model_steps
from ecofit.fit.growth.likelihoods.transitions import ModelTransitions, usable_transitions
from ecofit.fit.growth.model import flow
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.load.census.records import Census, Floats, Ints


class Choice(NamedTuple):
    """What the user chose, after checking. ``counting`` is None for exact counts."""

    model: GrowthModel
    counting: Counting | None
    priors: GrowthPriors

    @classmethod
    def of(cls, result: Any) -> Choice:
        counting = Counting(result.observation, result.start) if result.observation_error else None
        return cls(result._model, counting, result.priors)

    @property
    def can_integrate(self) -> bool:
        return self.model._is_nested and not self.counting

    def noise(self, *, has_errors: bool) -> tuple[str, ...]:
        return self.counting.noise(has_errors=has_errors) if self.counting else ("sigma",)

    def as_fields(self) -> dict[str, Any]:
        model, counting = self.model, self.counting or Counting()
        own_k = model.law == "sublinear" and "theta" in (model.parameters or {})
        return {
            "model": model._label,
            "growth_model": model,
            "k": model._fixed["theta"] + 1 if own_k else None,
            "observation_error": self.counting is not None,
            "observation": counting.observation,
            "start": counting.start,
            "priors": self.priors,
        }


def pymc_name(name: str) -> str:
    """ArviZ's containers take a slash for a path."""
    return name.replace("/", "_per_")


def has_free_theta(model: GrowthModel) -> bool:
    return model._is_named and "theta" in model._free


class Specification:
    """Refuses the series that maximum likelihood refuses.

    ``counting`` is None for exact counts, and otherwise holds the start that was chosen. ``priors`` has its
    defaults filled in, and ``prior`` has that of each ``free`` parameter, within its bounds. There are ``latent``
    states with counting error, and in continuous time. ``history`` is as in ``model_transitions``.
    """

    def __init__(
        self,
        census: Census,
        model: GrowthModel,
        counting: Counting | None,
        priors: GrowthPriors,
        history: int | None = None,
    ) -> None:
        self.census, self.model, self.counting, self.history = census, model, counting, history
        self.latent = bool(counting) or model._is_continuous
        self.noise = Choice(model, counting, priors).noise(has_errors=census.standard_error is not None)
        self.free = (*model._free, *self.noise)
        if counting:
            self.counting = counting._replace(start=self.steps.start)
        self.n = self.steps.n if self.latent else self.transitions.growth.size
        self.interval = self.steps.interval if self.latent else 1.0
        self.stationary = counting is not None and self.steps.start == "stationary"
        self.keeps_zeros = counting is not None and counting.keeps_zeros
        self.priors = with_defaults(priors, model, census, lambda: self.rough)
        self.prior = {name: self._bounded_prior(name) for name in self.free}
        self.choice = Choice(model, self.counting, self.priors)

    def drift(
        self, values: Values, states: Sequence[Any], inputs: Values, duration: Any, library: Any = np
    ) -> Any:
        """The mean of growth in a step, which is normal. A flow's step must be short."""
        if self.model._is_continuous:
            return flow.step(self.model, values, states, inputs, duration, library, slopes=False)[0]
        return self.model._growth(values, states, inputs, library) * duration

    def noise_sd(self, values: Values, library: Any = np) -> Any:
        """The SD of growth in each step: of ``steps`` in continuous time, and otherwise of ``transitions``."""
        if not self.model._is_continuous:
            return values["sigma"] * np.sqrt(self.transitions.duration)
        weights = self.steps.noise_weights(self.model, values, library) + 1.0 * self.steps.skipped
        return values["sigma"] * library.sqrt(weights)

    @cached_property
    def steps(self) -> Steps:
        if not self.counting:
            return exact_steps(self.model, self.census, usable_transitions(self.model, self.census))
        return model_steps(self.model, self.census, self.counting)

    @cached_property
    def transitions(self) -> ModelTransitions:
        """With latent states, those of a rough path through the counts. ``start`` then indexes the times shown."""
        if not self.latent:
            return usable_transitions(self.model, self.census, self.history)
        steps, lags = self.steps, self.model._lags
        path, places = steps.guess[steps.shown], np.flatnonzero(steps.shown)[lags:] - lags
        kept = np.flatnonzero(~steps.skipped[places[:-1]])
        start, removals = kept + lags, steps.removals[places[kept + 1] - 1]
        states = [path[start - lag] for lag in range(lags + 1)]
        growth = np.log(np.exp(path[start + 1]) + removals) - states[0]
        inputs = {name: column[places[kept]] for name, column in steps.inputs.items()}
        duration = np.add.reduceat(steps.duration, places[:-1])[kept]
        return ModelTransitions(states, growth, inputs, removals, start, math.nan, duration)

    @cached_property
    def rough(self) -> dict[str, RoughParameter]:
        seen = self.transitions
        return rough_fit(self.model, seen.states, seen.growth / seen.duration, seen.inputs, self.interval)

    @property
    def centre(self) -> float:
        return float(self.transitions.states[0].mean())

    @cached_property
    def counted_at(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.steps.count))

    @property
    def counted(self) -> Any:
        """Which of the times shown have a count."""
        return ~np.isnan(self.steps.count[self.steps.shown])

    @property
    def counts(self) -> Floats:
        return self.steps.count[self.counted_at]

    @property
    def log_counts(self) -> tuple[Floats, Floats]:
        """What each count says of ln N, roughly: a mean, and a variance to add ``counting_variance`` to."""
        steps = self.steps
        if not self.keeps_zeros:
            return steps.guess, steps.known_variance + 1e-24
        # A zero is matched to the slope and curvature of its likelihood at a mean of 1/2.
        return steps.guess - (steps.count == 0), 1 / np.fmax(steps.count, 0.5)

    @staticmethod
    def counting_variance(values: Values) -> Any:
        return values["tau"] ** 2 if "tau" in values else 1 / values.get("dispersion", np.inf)

    @property
    def coords(self) -> dict[str, Any]:
        """The times at which transitions start and, with latent states, of every real state and every count."""
        if not self.latent:
            return {"transition": self.census.time[self.transitions.start]}
        time = self.steps.time[self.steps.shown]
        return {"transition": time[self.transitions.start], "time": time, "census": time[self.counted]}

    def _bounded_prior(self, name: str) -> Prior:
        """Only the user's bounds count: a law's own are for a search, or follow from a lognormal."""
        given = (self.model.parameters or {}).get(name, {})
        lower, upper = given.get("lower", -math.inf), given.get("upper", math.inf)
        if self.stationary and name == "alpha" and not self.model._is_continuous:
            upper = min(upper, 2.0)
        prior = self.priors._of(self.model, name).between(lower, upper)
        if prior.lower >= prior.upper:
            raise InputError(
                f"The prior of {name} allows no value between its bounds, {lower:g} and {upper:g}. Change one of "
                "them. A lognormal has the sign of its median, and a stationary start needs α below 2."
            )
        return prior
