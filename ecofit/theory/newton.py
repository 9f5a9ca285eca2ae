"""Equilibria by Newton's method."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from ecofit.theory.dynamics import Dynamics, Mask, exponential
from ecofit.theory.kernels import LOG_ZERO, REMOVED, Floats, Sides
from ecofit.theory.stability_sign import stability_sign

_MOST_ITERATIONS = 40
_TOLERANCE = 1e-12
# After a step this short the matrix has hardly changed, and its factors serve again.
_SHORT_STEP = 1e-3
_LOG_RARE = math.log(1e-2)


@dataclass(frozen=True)
class Root:
    """A state at which those present hold still, and into which none of the excluded can grow."""

    dynamics: Dynamics
    log_b: Floats
    present: Mask
    rates: Floats
    slopes: Floats

    @property
    def abundance(self) -> Floats:
        return np.where(self.present, exponential(self.log_b), 0.0)

    @cached_property
    def sign(self) -> int:
        """The sign of λ_max among those present."""
        dynamics = self.dynamics
        # These weights leave A + diag(D), scaled on both sides alike.
        log_weights = (dynamics.beta - 1 - dynamics.gamma) * self.log_b[self.present]
        weights = np.exp(np.clip(log_weights, -300, 300))
        return stability_sign(dynamics.log_jacobian(self.log_b, self.slopes, self.present), weights)


def find_root(dynamics: Dynamics, sides: Sides, start: Floats) -> Root | None:
    """Iterate from ln B = ``start``, with each species held to its side's equations.

    Species that competition can exclude leave when a step would take them below zero, and come back
    if they could invade the rest.
    """
    log_b = start.copy()
    can_vanish = dynamics.can_vanish(sides) & (sides != REMOVED)
    rare = dynamics.log_typical + _LOG_RARE
    doomed = can_vanish & (log_b < rare + _LOG_RARE) & (dynamics.log_rates(sides, log_b) < 0)
    present = (sides != REMOVED) & ~doomed
    log_b[present & can_vanish] = np.maximum(log_b, rare + 3 * _LOG_RARE)[present & can_vanish]
    factors = None
    for _ in range(_MOST_ITERATIONS):
        log_b[~present] = LOG_ZERO
        rates, slopes, gross = dynamics.linearise(sides, log_b)
        if not np.isfinite(rates).all():
            return None
        if (np.abs(rates) <= _TOLERANCE * gross)[present].all():
            invaders = can_vanish & ~present & (rates > _TOLERANCE * gross)
            if not invaders.any():
                return Root(dynamics, log_b, present, rates, slopes)
            present |= invaders
            log_b[invaders], factors = rare[invaders], None
            continue
        if factors is None:
            *factors, singular = dgetrf(dynamics.log_jacobian(log_b, slopes, present).T, overwrite_a=True)
            if singular:
                return None
        step = np.zeros(dynamics.S)
        step[present] = dgetrs(*factors, -rates[present], trans=1)[0]
        longest = np.abs(step).max()
        if not math.isfinite(longest):
            return None
        if longest > _SHORT_STEP:
            factors = None
        if dynamics.is_linear:
            # The same step taken in B, not ln B, solves linear equations at once.
            present &= step > -1
            log_b[present] += np.log1p(step[present])
        else:
            present &= ~(can_vanish & (step <= -1) & (log_b < rare))
            # Shortening the whole step keeps its direction, and finds more roots than cutting each part.
            log_b += np.clip(step / np.abs(step[~can_vanish]).max(initial=1.0), -1, 1)
    return None
