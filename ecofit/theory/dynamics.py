"""A community's equations in the form that the solvers use: in ln B, where nothing can turn negative."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecofit.theory import kernels
from ecofit.theory.growth import Growth
from ecofit.theory.kernels import ABOVE, BELOW, CAPPED, LOG_ZERO, NONE, REMOVAL, REMOVED, STEP, Floats, Sides

Mask = NDArray[np.bool_]

# No stable community has been seen with one species above its typical total, let alone this multiple.
_RUNAWAY_FACTOR = 100.0
# With β < 1 a species reaches zero in finite time. Its rate is held once it is this far below typical.
_LOG_TINY_SHARE = math.log(1e-12)


class Dynamics:
    def __init__(self, growth: Growth, interactions: Floats, floor: float | None, floor_rule: str) -> None:
        self.S = len(interactions)
        self.interactions = interactions
        self.beta, self.gamma = growth.beta, growth.gamma
        self.floor = floor or 0.0
        self.rule = kernels.FLOOR_RULES.index(floor_rule) if floor else NONE
        self.log_floor = math.log(floor) if floor else -math.inf
        self.terms = terms = growth._terms(self.S)
        self.model = (terms, interactions, self.beta, self.gamma, self.rule, self.log_floor)
        powers, no_logarithm = terms[:, kernels.BIRTH_POWER], terms[:, kernels.LOG_CROWDING] == 0
        self._excludable = no_logarithm & (powers >= min(self.beta - 1, 0) - 1e-12)
        straight = no_logarithm & (powers == 0) & (terms[:, kernels.CROWDING_POWER] == 1)
        self.is_linear = bool(straight.all()) and self.beta == self.gamma == 1
        if self.beta < 1:
            held = self.can_vanish(np.full(self.S, BELOW, np.int8))
            terms[held, kernels.LOG_TINY] = self.log_typical[held] + _LOG_TINY_SHARE

    @cached_property
    def log_typical(self) -> Floats:
        """Where each species would settle if its competitors were as abundant as itself."""
        points = self._balance(np.abs(self.interactions).sum(axis=1))
        return np.where(np.isfinite(points), points, self.terms[:, kernels.LOG_SCALE])

    def default_start(self) -> Floats:
        start = np.exp(self.log_typical)
        if (np.diff(np.sort(self.log_typical)) < 1e-13).any():
            # Identical species would stay identical, even at an unstable equilibrium.
            start *= 1 - 1e-3 * np.sin(np.arange(self.S)) ** 2
        return start

    def default_ceiling(self, start: Floats) -> float:
        """The abundance past which a species is taken to be growing without bound."""
        alone = self._balance(np.zeros(self.S))
        largest_alone = np.exp(alone[np.isfinite(alone)]).max(initial=0.0)
        return _RUNAWAY_FACTOR * float(max(np.exp(self.log_typical).sum(), start.sum(), largest_alone))

    def can_vanish(self, sides: Sides) -> Mask:
        """Whose gain when rare is small enough for competition to overcome."""
        return self._excludable | ((sides == BELOW) & (self.rule in (STEP, CAPPED)))

    def sides(self, abundance: Floats) -> Sides:
        under = REMOVED if self.rule == REMOVAL else BELOW
        return np.where(abundance < self.floor, under, ABOVE).astype(np.int8)

    def log_rates(self, sides: Sides, log_b: Floats) -> Floats:
        """d ln B/dt."""
        rates = np.empty(self.S)
        kernels.log_rates(self.model, sides, log_b, np.empty(self.S), rates)
        return rates

    def linearise(self, sides: Sides, log_b: Floats) -> tuple[Floats, Floats, Floats]:
        """d ln B/dt, its derivatives by the species' own ln B, and the size of the terms that it sums."""
        pressure, rates, slopes, gross = np.empty((4, self.S))
        kernels.log_rates(self.model, sides, log_b, pressure, rates)
        kernels.own_slopes(self.model, sides, log_b, pressure, slopes, gross)
        return rates, slopes, gross

    def log_jacobian(self, log_b: Floats, slopes: Floats, present: Mask) -> Floats:
        """The derivatives of d ln B/dt among those present. At an equilibrium it is similar to the Jacobian."""
        block = self.interactions if present.all() else self.interactions[present][:, present]
        matrix = block * (-self.gamma * np.exp(self.gamma * log_b[present]))
        if self.beta != 1:
            held = np.maximum(log_b, self.terms[:, kernels.LOG_TINY])[present]
            matrix *= np.exp((self.beta - 1) * held)[:, None]
        np.fill_diagonal(matrix, slopes[present])
        return matrix

    def rates(self, abundance: Floats) -> Floats:
        """dB/dt."""
        per_capita = self.log_rates(self.sides(abundance), logarithm(abundance))
        return abundance * np.where(abundance > 0, per_capita, 0.0)

    def jacobian(self, abundance: Floats) -> Floats:
        """The derivatives of dB/dt by B. Entries that do not exist at a zero abundance are not finite."""
        sides = self.sides(abundance)
        with np.errstate(all="ignore"):
            rates, slopes, _ = self.linearise(sides, np.log(abundance))
            matrix = self.interactions * (-self.gamma * abundance ** (self.gamma - 1))
            matrix *= (abundance**self.beta)[:, None]
            np.fill_diagonal(matrix, rates + slopes)
        matrix[sides == REMOVED] = matrix[:, sides == REMOVED] = 0.0
        return matrix

    def _balance(self, loads: Floats) -> Floats:
        points = np.empty(self.S)
        kernels.balance_points(self.terms, loads, self.beta + self.gamma - 1, points)
        return points


def logarithm(abundance: Floats) -> Floats:
    return np.log(abundance, out=np.full(abundance.shape, LOG_ZERO), where=abundance > 0)


def exponential(log_b: Floats) -> Floats:
    return np.exp(log_b, out=np.zeros(log_b.shape), where=log_b > LOG_ZERO)
