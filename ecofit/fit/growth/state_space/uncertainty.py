"""Parameters drawn from the likelihood, and the true abundances that they imply."""

from __future__ import annotations

import math

import numpy as np

from ecofit.errors import ConvergenceError
from ecofit.fit.growth.state_space.climb import cost_at, grid_loglik, to_parameters
from ecofit.fit.growth.state_space.grid import MASS, STATE, grid_filter, grid_smoother
from ecofit.fit.growth.state_space.problem import Problem
from ecofit.fit.growth.state_space.search import COARSE, Search
from ecofit.fit.growth.state_space.terms import ALPHA, LOG_K, PARAMETER_COUNT, SIGMA, TAU, THETA
from ecofit.load.census.records import Floats, Ints

_WALKERS, _SETTLING_SWEEPS, _KEPT_SWEEPS, _THINNING = 24, 60, 120, 4
# Beyond this many steps the likelihood is narrow enough for the Laplace approximation to hold throughout.
_LONG = 100
# Precise counts would put every draw's nodes in the same places, so each gets its own fineness from this range.
_STAGGERED = (1.0, 1.6)


def draw_positions(search: Search) -> tuple[Floats, Floats]:
    """Positions in proportion to the likelihood, and their log-likelihoods. The same every time.

    Differential-evolution Metropolis steps start from the peaks met while tracing the intervals, which
    already span the likelihood's ridges.
    """
    problem, rng = search.problem, np.random.default_rng(0)
    data, free = problem.data, list(problem.free)
    quick = search.is_exact or (data.guess.size > _LONG and not search.best.on_grid)
    gradient = np.empty(PARAMETER_COUNT)

    def heights(position: Floats) -> tuple[float, float]:
        if (position[free] < problem.bounds[0, free]).any() or (
            position[free] > problem.bounds[1, free]
        ).any():
            return -math.inf, -math.inf
        if quick:
            loglik = -cost_at(data, position, 0.0, data.guess.copy(), gradient)
        else:
            loglik = grid_loglik(data, position, COARSE)
        return loglik + _log_weight(problem, position), loglik

    good = [peak.position for peak in search.peaks if peak.loglik >= search.cutoff - 0.2]
    walkers = np.array([good[i] for i in rng.integers(len(good), size=_WALKERS)])
    current = np.array([heights(walker) for walker in walkers])
    kept = []
    for sweep in range(_SETTLING_SWEEPS + _KEPT_SWEEPS):
        strides = rng.choice([0.1, 0.3, 0.6, 1.0], _WALKERS)
        jitter = 0.05 / math.sqrt(problem.n) * rng.standard_normal((_WALKERS, len(free)))
        others = (np.arange(_WALKERS)[:, None] + rng.integers(1, _WALKERS, (_WALKERS, 2))) % _WALKERS
        for i, chance in enumerate(np.log(rng.random(_WALKERS))):
            trial = walkers[i].copy()
            trial[free] += (
                strides[i] * (walkers[others[i, 0], free] - walkers[others[i, 1], free]) + jitter[i]
            )
            proposed = heights(trial)
            if proposed[0] > current[i, 0] + chance:
                walkers[i], current[i] = trial, proposed
        if sweep >= _SETTLING_SWEEPS and sweep % _THINNING == 0:
            kept.append(np.column_stack([walkers, current[:, 1]]))
    drawn = rng.permutation(np.concatenate(kept))
    drawn = drawn[np.isfinite(drawn[:, -1])]
    return np.ascontiguousarray(drawn[:, :-1]), drawn[:, -1]


def _log_weight(problem: Problem, position: Floats) -> float:
    """Flat in α, σ and τ. θ and ln K are held loosely to the data's scale, since their ridges never end."""
    if (position[[SIGMA, TAU]] < 0).any():
        return -math.inf
    if ALPHA not in problem.free:
        return 0.0
    loose = [index for index in (THETA, LOG_K) if index in problem.free]
    return float(position[ALPHA] - np.log(np.cosh(position[loose])).sum())


def _state_masses(problem: Problem, position: Floats, fineness: float) -> tuple[Floats, Floats, Ints] | None:
    """Each time's nodes, their probabilities given every count, and where each time's nodes begin."""
    parameters = to_parameters(problem.data, position)[0]
    cost, nodes, times, offsets = grid_filter(problem.data, parameters, fineness)
    if not cost < math.inf:
        return None
    grid_smoother(problem.data, parameters, nodes, times, offsets, np.empty(PARAMETER_COUNT))
    return nodes[STATE, : offsets[-1]].copy(), nodes[MASS, : offsets[-1]].copy(), offsets


def state_quantiles(problem: Problem, positions: Floats, probabilities: list[float]) -> Floats:
    """Quantiles of ln abundance at each time, over all the positions, as (probability, time)."""
    length = problem.time.size
    alone = len(positions) == 1 and length <= 2000
    grids = zip(positions, [3.0] if alone else np.linspace(*_STAGGERED, len(positions)), strict=True)
    found = [masses for pair in grids if (masses := _state_masses(problem, *pair))]
    if not found:
        raise ConvergenceError(
            "The true abundances cannot be traced at this fit. Try a model with a fixed θ."
        )
    step = np.concatenate([np.repeat(np.arange(length), np.diff(offsets)) for _, _, offsets in found])
    state, mass = (np.concatenate([masses[part] for masses in found]) for part in (0, 1))
    order = np.lexsort((state, step))
    step, state, mass = step[order], state[order], mass[order]
    mass = mass / np.bincount(step, mass)[step]
    # Every time's probabilities sum to 1, so one running total serves them all.
    running = np.cumsum(mass) - mass / 2
    last = np.cumsum(np.bincount(step)) - 1
    quantiles = np.interp(np.add.outer(probabilities, np.arange(length)), running, state)
    return np.asarray(np.clip(quantiles, state[np.r_[0, last[:-1] + 1]], state[last]) + problem.centre)


def last_states(problem: Problem, position: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Draws of ln abundance at the last time."""
    masses = _state_masses(problem, position, rng.uniform(*_STAGGERED))
    if masses is None:
        return np.full(count, np.nan)
    state, mass = (part[masses[2][-2] :] for part in masses[:2])
    return np.asarray(rng.choice(state, count, p=mass / mass.sum()) + problem.centre)
