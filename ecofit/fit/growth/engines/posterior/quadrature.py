"""The deterministic engine: the posterior of the models without counting error, by nested quadrature."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import logsumexp

from ecofit.errors import ConvergenceError
from ecofit.fit.growth.engines.posterior import quadrature_noise as noise
from ecofit.fit.growth.engines.posterior.marginals import Marginal, from_density, from_nodes
from ecofit.fit.growth.engines.posterior.priors import GrowthPriors
from ecofit.fit.growth.engines.posterior.quadrature_kernel import (
    LEAST_RSS,
    NEGLIGIBLE,
    Slices,
    integrate_slices,
)
from ecofit.fit.growth.likelihoods.transitions import ModelTransitions
from ecofit.load.census.records import Floats

# Multiples of these, modulo 1, fill the unit square evenly.
_EVEN_SHIFTS = np.array([(math.sqrt(5) - 1) / 2, math.sqrt(2) - 1])
_THETA_NODES = (37, 73, 145, 289)
_THETA_TOLERANCE = 2e-3
_FIXED_THETA_SLICES = 21
_DRAWS_AT_ONCE = 250


class Posterior(NamedTuple):
    """Each free parameter's marginal, the log marginal likelihood, and whether the rule settled."""

    marginals: dict[str, Marginal]
    log_evidence: float
    settled: bool = True


class Quadrature:
    """One series under one set of priors, whose defaults have been filled in."""

    def __init__(self, transitions: ModelTransitions, priors: GrowthPriors) -> None:
        self.priors = priors
        self.x, self.growth = np.array(transitions.states[0]), np.array(transitions.growth)
        self.n, self.duration = self.x.size, transitions.duration
        self.mean_rate = self.growth.sum() / self.duration.sum()
        self.sigma_prior = priors._normal("sigma")
        self.curve_prior = (*priors._normal("alpha"), *priors._normal("K"))

    def posterior(self, model: str, theta: float | None) -> Posterior:
        if model == "exponential":
            return self._exponential()
        if theta is None:
            return self._free_theta()
        slices = self._slices(np.full(_FIXED_THETA_SLICES, theta), fineness=2)
        marginals = self._marginals(slices, np.ones(_FIXED_THETA_SLICES))
        return Posterior(marginals, float(slices.log_mass[0]), bool(np.ptp(slices.log_mass) < 0.05))

    def log_evidence(self, thetas: Sequence[float]) -> Floats:
        """The log marginal likelihood of the models with θ fixed at each value."""
        return self._slices(np.array(thetas, dtype=float), fineness=2).log_mass

    def free_theta_evidence(self) -> float:
        return self._free_theta().log_evidence

    def exponential_evidence(self) -> float:
        _, log_density, log_step = self._rate_nodes(161)
        return float(np.logaddexp.reduce(log_density + log_step))

    def draw(
        self, marginals: dict[str, Marginal], theta: float | None, count: int, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Independent draws, on the working scales."""
        if "rate" in marginals:
            drawn = {"rate": marginals["rate"].quantile(rng.random(count))}
            log_scale = self._rate_scale(drawn["rate"])
        else:
            thetas = (
                marginals["theta"].quantile(rng.random(count)) if theta is None else np.full(count, theta)
            )
            blocks = np.array_split(thetas, math.ceil(count / _DRAWS_AT_ONCE))
            chosen = np.concatenate([self._one_node_each(block, rng) for block in blocks], axis=1)
            drawn, log_scale = {"theta": thetas, "alpha": chosen[2], "K": chosen[1]}, chosen[3]
        return drawn | {"sigma": noise.draw_log_sigma(log_scale, self.n, self.sigma_prior, rng)}

    def _slices(self, thetas: Floats, fineness: float, shifts: Floats | None = None) -> Slices:
        if shifts is None:
            shifts = np.arange(thetas.size)[:, None] * _EVEN_SHIFTS % 1
        table = noise.noise_table(self.n, self.sigma_prior)
        slices = integrate_slices(
            thetas, shifts, self.x, self.growth, self.curve_prior, table, float(fineness)
        )
        if not np.isfinite(slices.log_mass.max()):
            raise ConvergenceError(
                "The priors give these counts no probability that can be computed. Check that K_median is in "
                "the units of the counts, and the counts for extreme values."
            )
        return slices

    def _one_node_each(self, thetas: Floats, rng: np.random.Generator) -> Floats:
        nodes = self._slices(thetas, 1.5, rng.random((thetas.size, 2))).nodes
        # Each slice's weights add up to 1, so slice j owns the stretch from j to j + 1.
        places = np.arange(thetas.size) + rng.random(thetas.size)
        return nodes[:, np.searchsorted(np.cumsum(nodes[0, :-1]), places)]

    def _survey_theta(self) -> tuple[float, float, float, float]:
        """θ's mode, the width of its peak, and the limits of all but a negligible part of its posterior."""
        mean, sd = self.priors._normal("theta")
        thetas, heights = np.empty(0), np.empty(0)
        more = mean + sd * np.linspace(-6, 6, 15)
        for _ in range(40):
            thetas, order = np.unique(np.concatenate([thetas, more]), return_index=True)
            added = self._slices(more, 0).log_mass + self.priors._log_density("theta", more)
            heights = np.concatenate([heights, added])[order]
            top = heights.argmax()
            kept = np.flatnonzero(heights > heights[top] - NEGLIGIBLE)
            outwards = (thetas[-1] - thetas[0]) * np.linspace(0.1, 0.5, 5)
            if kept[0] == 0 or kept[-1] == thetas.size - 1:
                more = thetas[0] - outwards if kept[0] == 0 else thetas[-1] + outwards
            elif heights[top - 1 : top + 2].min() < heights[top] - 2:
                more = np.interp(top + np.array([-2, -1, 1, 2]) / 3, np.arange(thetas.size), thetas)
            else:
                break
        ends = np.clip([kept[0] - 1, kept[-1] + 1], 0, thetas.size - 1)
        area = np.trapezoid(np.exp(heights - heights[top]), thetas)
        return thetas[top], float(area), thetas[ends[0]], thetas[ends[1]]

    def _free_theta(self) -> Posterior:
        mode, width, low, high = self._survey_theta()
        first, last = math.asinh((low - mode) / width), math.asinh((high - mode) / width)
        for count in _THETA_NODES:
            v, step = np.linspace(first, last, count, retstep=True)
            thetas = mode + width * np.sinh(v)
            slices = self._slices(thetas, 1)
            log_density = slices.log_mass + self.priors._log_density("theta", thetas)
            log_weight = log_density + np.log(width * step * np.cosh(v))
            weight = np.exp(log_weight - log_weight.max())
            if settled := abs(weight[::2].sum() - weight[1::2].sum()) < _THETA_TOLERANCE * weight.sum():
                break
        spline = CubicSpline(v, np.maximum(log_density - log_density.max(), -3 * NEGLIGIBLE))
        fine = np.linspace(first, last, 16 * count)
        theta = from_density(mode + width * np.sinh(fine), np.exp(spline(fine)))
        return Posterior(
            {"theta": theta} | self._marginals(slices, weight),
            log_weight.max() + math.log(weight.sum()),
            bool(settled),
        )

    def _marginals(self, slices: Slices, slice_weight: Floats) -> dict[str, Marginal]:
        weight = slices.nodes[0] * np.repeat(slice_weight, slices.counts[0])
        return {
            "alpha": from_nodes(slices.nodes[2], weight),
            "K": from_nodes(slices.pieces[1], slices.pieces[0] * np.repeat(slice_weight, slices.counts[1])),
            "sigma": noise.sigma_marginal(slices.nodes[3], weight, self.n, self.sigma_prior),
        }

    def _rate_scale(self, rate: Floats) -> Floats:
        """Across a gap, the mean and the variance of the change both grow with its length."""
        squares = np.mean((self.growth - self.mean_rate * self.duration) ** 2 / self.duration)
        least = max(squares, LEAST_RSS * np.mean(self.growth**2))
        return np.asarray(0.5 * np.log(least + self.duration.mean() * (rate - self.mean_rate) ** 2))

    def _rate_nodes(self, count: int) -> tuple[Floats, Floats, Floats]:
        """Nodes in the exponential model's rate, with the log of prior × likelihood, and of the step."""
        mean, sd = self.priors._normal("rate")
        error = math.exp(self._rate_scale(self.mean_rate)) / math.sqrt(self.duration.sum())
        width = (error**-2 + sd**-2) ** -0.5
        centre = self.mean_rate * (width / error) ** 2 + mean * (width / sd) ** 2
        reach = math.asinh((7 * sd + abs(self.mean_rate - mean)) / width)
        v, step = np.linspace(-reach, reach, count, retstep=True)
        rate = centre + width * np.sinh(v)
        log_scale = self._rate_scale(rate)
        log_likelihood = noise.interpolated(log_scale, self.n, self.sigma_prior) - self.n * log_scale
        log_likelihood -= np.log(self.duration).sum() / 2
        log_prior = self.priors._log_density("rate", rate)
        return rate, log_likelihood + log_prior, np.log(width * step * np.cosh(v))

    def _exponential(self) -> Posterior:
        rate, log_density, log_step = self._rate_nodes(1001)
        density = np.exp(log_density - log_density.max())
        sigma = noise.sigma_marginal(
            self._rate_scale(rate), density * np.exp(log_step), self.n, self.sigma_prior
        )
        evidence = float(logsumexp(log_density + log_step))
        return Posterior({"rate": from_density(rate, density), "sigma": sigma}, evidence)
