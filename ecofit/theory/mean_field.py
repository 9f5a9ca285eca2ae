"""One species in the field of many others: the equations behind the cavity and replica solutions.

A species settles where p(B) + u·B = μS·m + V·η, with η standard normal, m = ⟨B⟩ and V² = σ²S·⟨B²⟩. The
echo u = σ²S·χ is its own effect returning through the others, which is zero unless A is symmetric.

Iterating these equations at a given σ crawls near the point where the solution ends. Given V instead,
m and u are roots in one dimension and σ follows, so the solutions are traced as a curve in V.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from ecofit.errors import ConvergenceError
from ecofit.theory.growth import Growth
from ecofit.theory.kernels import CROWDING, Floats, balance_points

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(128)
_STRIDE = 1.4
_MOST_STRIDES = 200


@dataclass(frozen=True)
class State:
    """``spread`` is σ√S, and the solution is stable while ``index`` = σ²S·⟨(D − u)⁻²⟩ is below 1."""

    noise: float
    echo: float
    mean: float
    variance: float
    response: float
    index: float
    spread: float


class NoSolution(Exception):
    """The equations have no root at this V."""


class MeanField:
    """Averages leave out |η| > ``reach``, B > ``cutoff``·m and B < ``floor``, and are renormalised."""

    def __init__(
        self, growth: Growth, load: float, *, symmetric: bool, reach: float, cutoff: float, floor: float = 0.0
    ) -> None:
        self.load, self.symmetric, self.reach, self.cutoff, self.floor = load, symmetric, reach, cutoff, floor
        self.terms = growth._terms(len(growth))
        self.birth, self.power = growth.birth[:, None], growth.birth_power[:, None]
        self.death, self.scale = growth.death[:, None], growth.scale[:, None]
        self.d = growth.crowding[:, None] / self.scale
        alike = np.empty(len(growth))
        balance_points(self.terms, np.full(len(growth), load), 1.0, alike)
        self.typical = float(np.exp(alike).mean())
        self.calm = 1e-3 * float((growth._self_regulation(np.exp(alike)) * np.exp(alike)).min())

    def solve(self, spread: float) -> State:
        """The stable solution at σ√S = ``spread``."""
        weakest, last = self._trace(spread)
        if last.spread < spread:
            raise ConvergenceError(
                f"σ√S = {spread:.4g} is past {last.spread:.4g}, where the stable solution ends. "
                "Lower sigma, or simulate the community."
            )
        ends = math.log(weakest), math.log(last.noise)
        return self._at(math.exp(brentq(lambda v: self._at(math.exp(v)).spread / spread - 1, *ends)))

    def limit(self) -> float:
        """The greatest σ√S with a stable solution."""
        return float(self._trace(math.inf)[1].spread)

    def _trace(self, spread: float) -> tuple[float, State]:
        """Raise V until σ√S passes ``spread`` or the stable solutions end: a V short of that, and the last state."""
        weakest = min(self.calm, 0.01 * spread * self.typical)
        last = self._stable_at(weakest)
        if last is None:
            raise ConvergenceError(
                "The large-S equations have no solution here: the typical abundance lies below the floor, the "
                "species differ so much that one takes over, or sigma is too small to resolve."
            )
        for _ in range(_MOST_STRIDES):
            beyond = last.noise * _STRIDE
            state = self._stable_at(beyond)
            if state is None or state.spread < last.spread:
                return weakest, self._summit(last, beyond)
            if state.spread >= spread:
                return weakest, state
            last = state
        return weakest, last

    def _summit(self, last: State, beyond: float) -> State:
        inside = last.noise
        for _ in range(18):
            middle = 0.5 * (inside + beyond)
            inside, beyond = (inside, middle) if self._stable_at(middle) is None else (middle, beyond)
        options = {"bounds": (last.noise / _STRIDE, inside), "options": {"xatol": 1e-5 * inside}}
        return self._at(minimize_scalar(lambda noise: -self._at(noise).spread, **options).x)

    def _stable_at(self, noise: float) -> State | None:
        try:
            state = self._at(noise)
        except NoSolution:
            return None
        return state if state.index < 1 else None

    def _at(self, noise: float) -> State:
        if not self.symmetric:
            return self._balanced(noise, 0.0)

        balanced = functools.cache(functools.partial(self._balanced, noise))

        def excess(echo: float) -> float:
            state = balanced(echo)
            return state.spread**2 * state.response - echo

        d, low = float(self.d.min()), 0.0
        for share in (0.2, 0.4, 0.6, 0.8, 0.9, 0.97, 0.999):
            if excess(share * d) < 0:
                return balanced(brentq(excess, low, share * d, xtol=1e-11 * d))
            low = share * d
        raise NoSolution

    def _balanced(self, noise: float, echo: float) -> State:
        @functools.cache
        def excess(log_mean: float) -> float:
            b, weights, _ = self._quadrature(math.exp(log_mean), noise, echo)
            # With no species left in range the mean is too high if they are under the floor, else too low.
            total = weights.sum()
            return (
                math.log((weights * b).sum() / total) - log_mean
                if total > 0
                else (-1, 1)[int(b.max() > 1.01 * self.floor)]
            )

        centre = math.log(self.typical)
        for width in (0.1, 0.5, 2.0, 8.0):
            if excess(centre - width) > 0 > excess(centre + width):
                break
        else:
            raise NoSolution
        mean = math.exp(brentq(excess, centre - width, centre + width, xtol=1e-13))
        b, weights, stiffness = self._quadrature(mean, noise, echo)
        if not weights.sum() > 0:
            raise NoSolution
        weights /= weights.sum()
        variance = float((weights * (b - mean) ** 2).sum())
        spread = noise / math.sqrt(variance + mean**2)
        response, index = (
            float((weights / stiffness).sum()),
            spread**2 * float((weights / stiffness**2).sum()),
        )
        return State(noise, echo, mean, variance, response, index, spread)

    def _quadrature(self, mean: float, noise: float, echo: float) -> tuple[Floats, Floats, Floats]:
        """Abundances, their weights and D − u, one row a species. The nodes lie in ln B, where the tail is short."""
        terms = self.terms.copy()
        terms[:, CROWDING] -= echo * self.scale[:, 0]
        ends = np.empty((2, len(terms)))
        for end, eta in zip(ends, (self.reach, -self.reach), strict=True):
            balance_points(terms, np.full(len(terms), self.load * mean + eta * noise), 0.0, end)
        highest = math.log(self.cutoff * mean)
        low, high = np.clip(ends, min(math.log(self.floor or 1e-300), highest), highest)[:, :, None]
        b = np.exp(0.5 * (low + high) + 0.5 * (high - low) * _NODES)
        gain = self.birth * (b / self.scale) ** self.power
        eta = (gain - self.death - (self.d - echo) * b - self.load * mean) / noise
        stiffness = self.d - echo - self.power * gain / b
        return b, np.exp(-0.5 * eta**2) * stiffness * b * (high - low) * _NODE_WEIGHTS, stiffness
