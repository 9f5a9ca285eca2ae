"""The parameter values at which every series' likelihood is tabulated.

The noise scale is s = √(σ² + τ²), and the counting share is τ²/s². A *lane* is one pair of α and θ; the
filters run all lanes at once. Lanes are ordered by α, then θ.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.load.census.records import Floats

# Symmetric, so that neither sign is favoured, and finest near 0, where noisy series are most decisive.
_POSITIVE_THETAS = np.array([0.06, 0.19, 0.36, 0.62, 1.0, 1.6, 2.5, 4.0])
THETAS = np.concatenate([-_POSITIVE_THETAS[::-1], _POSITIVE_THETAS])
# They are about evenly spaced on this scale, so curves through them are drawn on it.
BEND = 0.3
KNOTS = np.arcsinh(THETAS / BEND)
ALPHAS = np.array([0.03, 0.1, 0.22, 0.38, 0.58, 0.82, 1.12, 1.5])
# In continuous time. At θ = 0 all but 1.2 and 3 match a map's α, so the grid favours neither dynamics.
FLOW_ALPHAS = np.sort([*-np.log1p(-ALPHAS[ALPHAS < 1]), 1.2, 3.0])
# At a share of 1 a series is nothing but counting error, and says nothing about θ.
COUNTING_SHARES = (0.04, 0.28, 0.54, 0.8, 1.0)
NO_COUNTING_ERROR = (0.0,)
# Noise scales are exp(SCALE_STEP · rung), for any whole number `rung`.
SCALE_STEP = 0.3

LANE_THETA = np.tile(THETAS, ALPHAS.size)
LANE_ALPHA = np.repeat(ALPHAS, THETAS.size)

# States are followed this many noise scales to either side of ln K.
REACH = 64.0
# After a longer gap than this, a series starts afresh with the same K.
LONGEST_BRIDGE = 10
# The chance that a series starts far from its usual range, as after an introduction or a cull, and the
# standard deviation of such a start in noise scales.
DISPLACED_START = 0.05
_DISPLACEMENT = 16.0
# The stationary density fades out around here, smoothly enough for the widely spaced values of K.
_FADE = 46.0
# An equilibrium must keep this share of the return rate at K.
_WEAKEST_RETURN = 0.1

# In units of σ. Beyond _TRUSTED the ends of these states distort the solution.
_SETTLING_STATES = np.asarray(0.8 * np.arange(-40, 41), dtype=float)
_TRUSTED = 28.0
# In units of σ, the dynamics depend on θ·σ alone. They are solved at these steps of its logarithm.
_BEND_STEP = 0.1
_LAW = GrowthModel()
_GAUSS = np.polynomial.legendre.leggauss(4)


def next_state(states: Floats, scale: float) -> Floats:
    """The expected next ln(B/K), as (state, lane). Both states are in units of ``scale``."""
    return _stepped(states, THETAS * scale).reshape(states.size, LANE_THETA.size)


def _stepped(states: Floats, thetas: Floats) -> Floats:
    """As (state, α, θ). Growth is proportional to α."""
    return (states[:, None, None] + ALPHAS[:, None] * _growth(states, thetas)[:, None]).clip(-1e4, 1e4)


def _growth(states: Floats, thetas: Floats) -> Floats:
    """At α = 1, as (state, θ)."""
    return np.asarray(
        _LAW._growth({"theta": thetas, "alpha": 1.0, "K": 1.0}, [states[:, None]], {}).clip(-1e9, 1e9)
    )


def resting_states(pushes: Floats, scale: float) -> Floats:
    """Where steady pushes hold a population, as (push, lane). One that leaves no equilibrium counts as weaker."""
    states = np.linspace(-REACH, REACH, 1025)
    balanced = states[:, None] - next_state(states, scale)
    firm = np.gradient(balanced, states, axis=0) > _WEAKEST_RETURN * LANE_ALPHA
    lanes = zip(balanced.T, firm.T, strict=True)
    return np.column_stack([np.interp(pushes, own[kept], states[kept]) for own, kept in lanes])


def start_density(
    states: Floats, scale: float, share: float, law: Callable[[Floats, float, float], Floats] | None = None
) -> Floats:
    """The density of the first ln(B/K), as (state, lane), in units of the noise scale.

    Its long tail matters. A start held too close to K would predict a drift away from K, upwards or
    downwards by the sign of θ, and trends in the data would then decide θ. ``law`` gives the log of a
    stationary density other than the map's.
    """
    process = np.sqrt(1 - share)

    # A flow's density can have a steep side.
    apart = (0.2 if law else 0.8) * process
    both = np.concatenate([states, np.arange(-REACH, REACH, apart)])
    log_density = (law or _log_stationary_anywhere)(both, scale, process)
    shape = np.exp(np.maximum(log_density - (both[:, None] / _FADE) ** 6, -40), dtype=np.float32)
    settled = shape[: states.size] / (shape[states.size :].sum(axis=0) * apart)
    displaced = np.exp(-0.5 * (states[:, None] / _DISPLACEMENT) ** 2) / (_DISPLACEMENT * np.sqrt(2 * np.pi))
    return np.asarray((1 - DISPLACED_START) * settled + DISPLACED_START * displaced)


def _log_stationary_anywhere(states: Floats, scale: float, process: float) -> Floats:
    """Solved near K, and continued beyond as the density of the matching diffusion."""
    steps = states / process
    near = steps.clip(-_TRUSTED, _TRUSTED)
    distinct, places = np.unique(near, return_inverse=True)
    log_density = _log_stationary(scale * process)(distinct)[places]
    far = near != steps
    nodes, weights = _GAUSS
    beyond = (steps - near)[far]
    at = near[far] + beyond * (nodes[:, None] + 1) / 2
    drift = np.tensordot(
        weights, _growth(at.ravel(), THETAS * scale * process).reshape(*at.shape, THETAS.size), 1
    )
    log_density[far] += np.kron(ALPHAS, beyond[:, None] * drift)
    return np.asarray(log_density)


def at_bends(solve: Callable[[float], Floats], sigma: float) -> Floats:
    """``solve(θ·σ)`` for each positive θ, along a last axis, interpolated between values that all scales share."""
    below, part = np.divmod(np.log(_POSITIVE_THETAS * sigma) / _BEND_STEP, 1)
    lower, upper = (
        np.stack([solve(math.exp(_BEND_STEP * int(at))) for at in below + up], axis=-1) for up in (0, 1)
    )
    return np.asarray(lower + part * (upper - lower))


def _log_stationary(sigma: float) -> CubicSpline:
    """In units of σ, and up to a constant for each lane."""
    half = at_bends(_settled, sigma)
    # Turning x into −x turns θ into −θ.
    both = np.concatenate([half[::-1, :, ::-1], half], axis=-1)
    return CubicSpline(_SETTLING_STATES, both.reshape(_SETTLING_STATES.size, -1))


@lru_cache(maxsize=1024)
def _settled(bend: float) -> Floats:
    """The log stationary density for one positive θ·σ, as (state, α)."""
    states = _SETTLING_STATES
    expected = _stepped(states, np.array([bend]))[..., 0].clip(states[0], states[-1]).T
    moves = np.exp(np.maximum(-0.5 * (states[:, None] - expected[:, None, :]) ** 2, -40))
    moves /= moves.sum(axis=1, keepdims=True)
    # Adding 1 everywhere makes the singular equations for a fixed point also say that it sums to 1.
    density = np.linalg.solve(np.eye(states.size) - moves + 1, np.ones((ALPHAS.size, states.size, 1)))
    return np.asarray(np.log(np.abs(density[:, :, 0].T) + 1e-9))
