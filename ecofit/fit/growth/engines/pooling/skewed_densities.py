"""Densities between the normal and the log-gamma, found from their skew.

The log density of w is ``peak − b·(exp(q·w) − 1 − q·w)/q² − (1 − b)·w²/2``, with the *steepness* q and the *blend* b.
A population above K falls back fast, so its upper tail ends as the stationary law's does, with θ·x for q·w. Its
lower tail stays normal until it has had time to crash. A log-gamma alone (b = 1) overstates that tail.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from scipy import special

from ecofit.load.census.records import Floats

_STEEPEST = 4.0
# The table's rows are even in asinh(θ·SD), and its columns in the root of the skew's share of the log-gamma's.
_ROWS, _COLUMNS, _WIDEST = 64, 96, 3.4


def matching(bend: Floats, skew: Floats) -> Any:
    """The q and b of the densities with this positive θ·SD and this left skew, and their mean, SD and peak."""
    rows, greatest, table = _table()
    bend = np.arcsinh(bend)
    share = np.clip(skew / np.interp(bend, rows, greatest), 0, 1)
    row, down = np.divmod((bend / rows[1]).clip(0, _ROWS - 1.0001), 1)
    column, along = np.divmod(np.sqrt(share) * (_COLUMNS - 1.0001), 1)
    first = (row * _COLUMNS + column).astype(int)
    # SciPy's interpolators are several times slower, since they place the points afresh for each layer.
    a, b, c, d = (table.take(first + apart, axis=1) for apart in (0, 1, _COLUMNS, _COLUMNS + 1))
    return (1 - down) * (a + along * (b - a)) + down * (c + along * (d - c))


@cache
def _table() -> tuple[Floats, Floats, Floats]:
    rows, shares = np.linspace(0, _WIDEST, _ROWS), np.linspace(0, 1, _COLUMNS) ** 2
    blends = special.expit(np.sinh(np.linspace(-3.5, 3.5, 61)))
    tried = np.geomspace(1e-4, _STEEPEST, 60)
    bends = np.log(tried * _moments(tried, blends[:, None])[1])
    wanted = np.log(np.sinh(rows).clip(tried[0]))
    steepness = np.exp([np.interp(wanted, own, np.log(tried)) for own in bends]).T
    skews = _moments(steepness, blends)[3]
    q, b = np.empty((2, _ROWS, _COLUMNS))
    for row, own in enumerate(skews):
        q[row], b[row] = (np.interp(shares * own[-1], own, known) for known in (steepness[row], blends))
    return rows, skews[:, -1], np.array([q, b, *_moments(q, b)[:3]]).reshape(5, -1)


def _moments(steepness: Floats, blend: Floats) -> tuple[Floats, ...]:
    """The mean, SD, log peak and left skew, by a sum over points that spread out into the long tail."""
    even, apart = np.linspace(-5.2, 2.8, 121, retstep=True)
    w, q, b = np.sinh(even), steepness[..., None], blend[..., None]
    log_density = -b * (np.expm1(q * w) - q * w) / q**2 - (1 - b) * w**2 / 2
    mass = np.exp(log_density.clip(-60)) * np.cosh(even) * apart
    total = mass.sum(axis=-1)
    mean, square, cube = (mass @ w**power / total for power in (1, 2, 3))
    sd = np.sqrt(square - mean**2)
    return mean, sd, -np.log(total), (mean**3 + 3 * mean * sd**2 - cube) / sd**3
