"""From a finished search to estimates, limits and flags in the user's terms."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ecofit.fit.growth.flags import FAR_FROM_DATA, IMPLAUSIBLE_SPAN
from ecofit.fit.growth.single import parameter_names
from ecofit.fit.growth.state_space.climb import to_parameters
from ecofit.fit.growth.state_space.flags import STATE_SPACE_FLAGS
from ecofit.fit.growth.state_space.problem import Options, Problem, pose
from ecofit.fit.growth.state_space.search import Search
from ecofit.fit.growth.state_space.terms import ALPHA, LOG_K, PARAMETER_COUNT, RATE, SIGMA, TAU, THETA
from ecofit.load.census.records import Census

_NOISE_NAMES = {"lognormal": ["tau"], "poisson": [], "negative-binomial": ["dispersion"]}
# In standard deviations of the later half of the log counts.
_FAR_START = 4.5


class Solution(NamedTuple):
    """``limits`` holds each parameter's estimate and its two limits."""

    search: Search
    limits: dict[str, list[float]]
    statistics: dict[str, Any]
    flags: list[str]


def state_space_names(options: Options, *, has_errors: bool) -> list[str]:
    names = parameter_names(options.model)
    after_sigma = names.index("sigma") + 1
    return names[:after_sigma] + _NOISE_NAMES[options.observation] * (not has_errors) + names[after_sigma:]


def solve(census: Census, options: Options, level: float) -> Solution:
    problem = pose(census, options)
    search = Search(problem, level)
    search.find_best()
    # Tracing a limit may come upon a higher peak, which moves every limit.
    for _ in range(4):
        zero = [index for index in (TAU, SIGMA) if search.settle_on_zero(index)]
        best = search.best
        ends = {index: [search.limit(index, side) for side in (-1, 1)] for index in problem.free}
        if search.best.loglik < best.loglik + 0.05:
            search.best = best
            break
        search.polish()

    best = search.best
    limits = {
        name: _in_user_units(problem, index, best.position[index], ends[index])
        for index, name in problem.names.items()
    }
    spare = problem.n - len(problem.free) - 1
    aicc = -2 * best.loglik + 2 * len(problem.free) * problem.n / spare if spare > 0 else math.nan
    raised = _noise_flags(search, [index for index in zero if best.position[index] == 0], ends)
    raised |= _data_flags(census, problem) | {
        "not_converged": not best.converged,
        "aicc_undefined": spare <= 0,
    }
    if options.model != "exponential":
        raised |= _curve_flags(search, ends)
        if raised["no_equilibrium"]:
            limits["alpha"][0] = limits["K"][0] = math.nan
    if options.theta is not None:
        limits["theta"] = [options.theta] * 3
        if options.model == "sublinear":
            limits |= {
                "k": [options.theta + 1] * 3,
                "z": [alpha / -options.theta for alpha in limits["alpha"]],
            }
    names = state_space_names(options, has_errors=census.standard_error is not None)
    method = "grid" if best.on_grid else "kalman" if search.is_exact else "laplace"
    return Solution(
        search,
        {name: limits[name] for name in names},
        {"n": problem.n, "loglik": float(best.loglik), "aicc": aicc, "method": method},
        [code for code in STATE_SPACE_FLAGS if raised.get(code)],
    )


def natural_value(problem: Problem, index: int, coordinate: float) -> float:
    """One coordinate of the search as the parameter that users see."""
    if index in (SIGMA, TAU):
        deviation = abs(coordinate) * problem.data.scale
        if problem.names[index] != "dispersion":
            return float(deviation)
        return float(deviation**-2) if deviation else math.inf
    value = float(to_parameters(problem.data, np.full(PARAMETER_COUNT, coordinate))[0][index])
    if index == LOG_K:
        return math.exp(value + problem.centre) if value + problem.centre < 700 else math.inf
    return round(value, 12) if index == THETA else value


def _in_user_units(
    problem: Problem, index: int, estimate: float, ends: list[tuple[float, bool]]
) -> list[float]:
    """A limit at the end of the range searched becomes the end of the parameter's own range."""
    (lower, open_below), (upper, open_above) = ends
    values = [
        natural_value(problem, index, at) for at in (estimate, min(lower, estimate), max(upper, estimate))
    ]
    if problem.names[index] == "dispersion":
        return [values[0], 0.0 if open_above else values[2], values[1]]
    if open_below and index != THETA:
        values[1] = -math.inf if index == RATE else 0.0
    if open_above and index not in (THETA, ALPHA):
        values[2] = math.inf
    return values


def _noise_flags(search: Search, zero: list[int], ends: dict[int, Any]) -> dict[str, bool]:
    problem, position = search.problem, search.best.position
    exact = problem.is_linear and TAU in problem.free and math.hypot(position[SIGMA], position[TAU]) < 1e-4
    return {
        "tau_zero" if problem.is_linear else "no_overdispersion": TAU in zero,
        "sigma_zero": SIGMA in zero,
        "noise_not_separated": TAU in ends and ends[TAU][0][1] and ends[SIGMA][0][1] and not exact,
        "exact_fit": exact,
    }


def _data_flags(census: Census, problem: Problem) -> dict[str, bool]:
    positive = census.abundance[census.abundance > 0]
    return {
        "zeros_left_out": problem.is_linear and positive.size < census.abundance.size,
        "leading_zeros": problem.leading_zeros > 0,
        "implausible_values": positive.max() > IMPLAUSIBLE_SPAN * positive.min(),
        "uneven_steps": census.uneven,
    }


def _curve_flags(search: Search, ends: dict[int, Any]) -> dict[str, bool]:
    problem, data = search.problem, search.problem.data
    alpha = math.exp(search.best.position[ALPHA])
    log_K = data.spread * np.sinh([search.best.position[LOG_K], *(at for at, _ in ends[LOG_K])])
    far = np.maximum(data.guess.min() - log_K, log_K - data.guess.max()) > math.log(FAR_FROM_DATA)
    # Counts that are all error around a steady level fit any α, however small, and still fix K.
    level_is_open = far.any() or ends[LOG_K][0][1] or ends[LOG_K][1][1]
    edges = ((ALPHA, -1), (LOG_K, -1), (LOG_K, 1))
    settles = not (level_is_open and any(search.peak_at_edge(*edge) for edge in edges))
    raised = {
        "no_equilibrium": not settles,
        "extrapolated_K": settles and far[0],
        "uncertain_equilibrium": settles and not far[0] and far[1:].any(),
        "alpha_at_bound": search.best.position[ALPHA] > search.edge(ALPHA, 1) - 1e-3,
        "overcompensation": settles and alpha > 2,
    }
    if data.stationary:
        # A start far from K inflates the fitted variance, so the later counts are the yardstick.
        later = data.guess[data.guess.size // 2 :]
        spread = max(later.std(), data.scale / 2)
        raised["unsettled_start"] = abs(data.guess[0] - later.mean()) > _FAR_START * spread
    if THETA in problem.free:
        (lower, open_below), (upper, open_above) = ends[THETA]
        raised |= {
            "theta_at_bound": abs(search.best.position[THETA]) > search.edge(THETA, 1) - 1e-3,
            "open_interval": open_below or open_above,
            "split_interval": search.dips_between(THETA, lower, upper),
        }
    return raised
