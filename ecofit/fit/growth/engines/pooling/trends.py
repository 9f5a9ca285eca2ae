"""Likelihoods of series whose level rises or falls steadily.

A trend has no K to bend around, yet a θ-logistic forced on it picks an extreme θ. These models are linear in
ln abundance and the same at every θ, so a series that they explain has no say in θ.
"""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from ecofit.fit.growth.engines.pooling.grid import LONGEST_BRIDGE
from ecofit.fit.growth.engines.pooling.simd import kernel
from ecofit.load.census.records import Floats

_RETURN_RATES = (0.1, 0.45, 0.9)
# Standard deviations of the slope, in noise scales per step.
_SLOPES = (0.15, 0.8)


def trend_cells(shares: tuple[float, ...]) -> Floats:
    """One row a model: its counting share, return rate and standard deviation of the slope."""
    cells = itertools.product(shares, _RETURN_RATES, _SLOPES)
    return np.array([cell for cell in cells if cell[0] < 1 or cell[1] == _RETURN_RATES[0]])


def trend_log_likelihoods(
    values: Floats, gaps: Any, pushes: Floats, scales: Floats, cells: Floats, continuous: bool = False
) -> Any:
    """One series' log-likelihood as (scale, cell), with the level flat and the slope normal.

    A Kalman filter turns the counts, a constant and time into independent terms, which leaves a regression.
    Without counting error a gap breaks a map's chain, as it does in the filters. These models are linear, so
    their response to ``pushes`` can be taken from the counts.
    """
    result = np.empty((scales.size, len(cells)))
    fill_trends(result, values, gaps.astype(float), pushes, scales, cells, continuous)
    return result


@kernel
def fill_trends(
    result: Floats,
    values: Floats,
    gaps: Floats,
    pushes: Floats,
    scales: Floats,
    cells: Floats,
    continuous: bool,
) -> None:
    for cell in range(cells.shape[0]):
        share, kept, slope = cells[cell, 0], 1 - cells[cell, 1], cells[cell, 2]
        settled = (1 - share) / (1 - kept**2)
        variance, log_determinant, terms, time = settled, 0.0, -1, 0.0
        response = mean_y = mean_1 = mean_t = yy = y1 = yt = s11 = s1t = 0.0
        stt = 1 / slope**2
        for t in range(values.size):
            if pushes.size and not 0 < gaps[t] <= LONGEST_BRIDGE:
                response = pushes[t, 0] / (1 - kept)
            elif pushes.size:
                for step in range(1, int(gaps[t]) + 1):
                    response = kept * response + pushes[t, step]
            value = values[t] - response
            carried = kept ** gaps[t]
            time += gaps[t]
            variance = settled + carried**2 * (variance - settled)
            y, one, ramp = value - carried * mean_y, 1 - carried * mean_1, time - carried * mean_t
            total = variance + share
            if share > 0 or continuous or gaps[t] <= 1:
                yy, y1, yt = yy + y * y / total, y1 + y * one / total, yt + y * ramp / total
                s11, s1t, stt = s11 + one * one / total, s1t + one * ramp / total, stt + ramp * ramp / total
                log_determinant, terms = log_determinant + math.log(total), terms + 1
            left = share / total
            mean_y, mean_1, mean_t = value - left * y, 1 - left * one, time - left * ramp
            variance *= left
        determinant = s11 * stt - s1t**2
        squares = yy - (stt * y1**2 - 2 * s1t * y1 * yt + s11 * yt**2) / determinant
        log_determinant += math.log(determinant * slope**2)
        for rung in range(scales.size):
            spread = scales[rung] ** 2
            result[rung, cell] = -0.5 * (
                log_determinant + squares / spread + terms * math.log(2 * math.pi * spread)
            )
