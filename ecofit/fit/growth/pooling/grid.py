"""The parameter values at which every series' likelihood is tabulated.

The noise scale is s = √(σ² + τ²), and the counting share is τ²/s². A *lane* is one pair of α and θ; the
filters run all lanes at once. Lanes are ordered by α, then θ.
"""

from __future__ import annotations

import numpy as np
from scipy.interpolate import CubicSpline

from ecofit.fit.growth.models import box_cox
from ecofit.load.census.records import Floats

# Symmetric, so that neither sign is favoured, and finest near 0, where noisy series are most decisive.
_POSITIVE_THETAS = np.array([0.06, 0.19, 0.36, 0.62, 1.0, 1.6, 2.5, 4.0])
THETAS = np.concatenate([-_POSITIVE_THETAS[::-1], _POSITIVE_THETAS])
ALPHAS = np.array([0.03, 0.1, 0.22, 0.38, 0.58, 0.82, 1.12, 1.5])
# At a share of 1 a series is nothing but counting error, and says nothing about θ.
COUNTING_SHARES = (0.04, 0.28, 0.54, 0.8, 1.0)
NO_COUNTING_ERROR = (0.0,)
# Noise scales are exp(SCALE_STEP · rung), for any whole number `rung`.
SCALE_STEP = 0.3

LANE_THETA = np.tile(THETAS, ALPHAS.size)
LANE_ALPHA = np.repeat(ALPHAS, THETAS.size)

# States are followed this many noise scales to either side of ln K.
REACH = 64.0
# The chance that a series starts anywhere within reach, as after an introduction or a cull.
DISPLACED_START = 0.05

_SETTLING_STEPS = 4
_SETTLING_SPACING = 0.75
_SETTLING_STATES = _SETTLING_SPACING * np.arange(-32, 33)


def next_state(states: Floats, scale: float) -> Floats:
    """The expected next ln(B/K), as (state, lane). Both states are in units of ``scale``."""
    column = states[:, None]
    return np.asarray(np.clip(column - LANE_ALPHA * box_cox(column, LANE_THETA * scale), -1e4, 1e4))


def start_density(states: Floats, scale: float, share: float) -> Floats:
    """The density of the first ln(B/K), as (state, lane), in units of the noise scale."""
    process = np.sqrt(1 - share)
    log_density = np.log(_stationary_density(scale * process) + 1e-7)
    inside = np.abs(states / process) <= _SETTLING_STATES[-1]
    density = np.zeros((states.size, LANE_THETA.size))
    density[inside] = np.exp(CubicSpline(_SETTLING_STATES, log_density)(states[inside] / process)) / process
    return (1 - DISPLACED_START) * density + DISPLACED_START / (2 * REACH)


def _stationary_density(sigma: float) -> Floats:
    """In units of σ. The continuous-time density is right for small α, and a few steps mend it for large α."""
    states = _SETTLING_STATES[:, None]
    curvature = LANE_THETA * sigma
    potential = (box_cox(states, curvature) - states) / curvature
    density = np.exp(-LANE_ALPHA * (2 - LANE_ALPHA) * potential)
    density /= density.sum(axis=0) * _SETTLING_SPACING
    expected = next_state(_SETTLING_STATES, sigma).T.astype(np.float32)
    distance = _SETTLING_STATES.astype(np.float32) - expected[:, :, None]
    step = np.exp(np.maximum(-0.5 * distance**2, -40))
    rows = density.T[:, None, :].astype(np.float32)
    for _ in range(_SETTLING_STEPS):
        rows = rows @ step * np.float32(_SETTLING_SPACING / np.sqrt(2 * np.pi))
    return np.asarray(rows[:, 0, :].T, dtype=float)
