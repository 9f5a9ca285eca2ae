"""Compiled per-capita growth rates, as functions of ln B.

``terms`` has one row a species and the columns named below; ``Growth._terms`` builds it.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ecofit.core.compiling import compiled

Floats = NDArray[np.float64]
Sides = NDArray[np.int8]

BIRTH, BIRTH_POWER, DEATH, CROWDING, CROWDING_POWER, LOG_CROWDING, LOG_SCALE, LOG_TINY = range(8)
FLOOR_RULES = ("none", "step", "removal", "capped")
NONE, STEP, REMOVAL, CAPPED = range(4)
# Where a species stands against the floor. It changes only at events, so rates are smooth within a step.
ABOVE, BELOW, REMOVED = range(3)
# Abundances under exp(LOG_ZERO) count as zero, which keeps slow subnormal numbers out of the sums.
LOG_ZERO = -600.0

# terms, interactions, beta, gamma, floor rule, ln floor
Model = tuple[Floats, Floats, float, float, int, float]


@compiled(inline="always")
def _power(coefficient: float, power: float, log_ratio: float) -> float:
    return coefficient if power == 0.0 or coefficient == 0.0 else coefficient * math.exp(power * log_ratio)


@compiled(inline="always")
def _gain(terms: Floats, i: int, log_b: float) -> float:
    log_ratio = log_b - terms[i, LOG_SCALE]
    gain = _power(terms[i, BIRTH], terms[i, BIRTH_POWER], log_ratio)
    return gain if terms[i, LOG_CROWDING] == 0.0 else gain - terms[i, LOG_CROWDING] * log_ratio


@compiled(inline="always")
def _crowding(terms: Floats, i: int, log_b: float) -> float:
    return _power(terms[i, CROWDING], terms[i, CROWDING_POWER], log_b - terms[i, LOG_SCALE])


@compiled()
def per_capita(terms: Floats, i: int, log_b: float) -> float:
    """Species i's growth rate per unit abundance when alone, with no floor."""
    return _gain(terms, i, log_b) - terms[i, DEATH] - _crowding(terms, i, log_b)


@compiled(fastmath={"reassoc", "contract"})
def _row_sum(matrix: Floats, i: int, weights: Floats) -> float:
    total = 0.0
    for j in range(weights.size):
        total += matrix[i, j] * weights[j]
    return total


@compiled()
def log_rates(model: Model, sides: Sides, log_b: Floats, pressure: Floats, out: Floats) -> None:
    """Write d ln B/dt to ``out``, and B^γ to ``pressure``."""
    terms, interactions, beta, gamma, rule, log_floor = model
    for i in range(log_b.size):
        pressure[i] = 0.0 if sides[i] == REMOVED or log_b[i] <= LOG_ZERO else math.exp(gamma * log_b[i])
    for i in range(log_b.size):
        if sides[i] == REMOVED:
            out[i] = 0.0
            continue
        y = max(log_b[i], terms[i, LOG_TINY])
        rate = -terms[i, DEATH] - _crowding(terms, i, y)
        if sides[i] == ABOVE or rule != STEP:
            rate += _gain(terms, i, log_floor if sides[i] == BELOW and rule == CAPPED else y)
        out[i] = rate - _power(_row_sum(interactions, i, pressure), beta - 1.0, y)


@compiled()
def own_slopes(
    model: Model, sides: Sides, log_b: Floats, pressure: Floats, slopes: Floats, gross: Floats
) -> None:
    """Write each rate's derivative by its own ln B to ``slopes``, and the size of its parts to ``gross``."""
    terms, interactions, beta, _, rule, _ = model
    for i in range(log_b.size):
        y = max(log_b[i], terms[i, LOG_TINY])
        crowding = _crowding(terms, i, y)
        competition = _power(_row_sum(interactions, i, pressure), beta - 1.0, y)
        slope = -terms[i, CROWDING_POWER] * crowding - (beta - 1.0) * competition
        if sides[i] == ABOVE or rule == NONE:
            birth = _power(terms[i, BIRTH], terms[i, BIRTH_POWER], y - terms[i, LOG_SCALE])
            slope += terms[i, BIRTH_POWER] * birth - terms[i, LOG_CROWDING]
        slopes[i] = slope
        gross[i] = abs(slope) + terms[i, DEATH] + crowding + abs(competition)


@compiled()
def balance_points(terms: Floats, loads: Floats, power: float, out: Floats) -> None:
    """Write the ln B at which growth equals ``loads``·B^``power``, or infinity if it never falls that low."""
    for i in range(loads.size):
        gap = power - terms[i, BIRTH_POWER]
        is_pure_power = terms[i, DEATH] == terms[i, CROWDING] == terms[i, LOG_CROWDING] == 0.0
        if is_pure_power and gap > 0 and loads[i] > 0 and terms[i, BIRTH] > 0:
            log_birth = math.log(terms[i, BIRTH]) - terms[i, BIRTH_POWER] * terms[i, LOG_SCALE]
            point = (log_birth - math.log(loads[i])) / gap
            out[i] = math.inf if point >= 500.0 else max(point, -500.0)
            continue
        low, high = -500.0, 500.0
        if per_capita(terms, i, high) >= _power(loads[i], power, high):
            out[i] = math.inf
            continue
        for _ in range(62):
            middle = 0.5 * (low + high)
            if per_capita(terms, i, middle) >= _power(loads[i], power, middle):
                low = middle
            else:
                high = middle
        out[i] = high
