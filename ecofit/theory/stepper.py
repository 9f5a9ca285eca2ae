"""Compiled Dormand–Prince steps in ln B, which stop where a species crosses the floor."""

from __future__ import annotations

import math

import numpy as np
from scipy.integrate import RK45

from ecofit.core.compiling import compiled
from ecofit.theory.kernels import ABOVE, LOG_TINY, REMOVED, Floats, Model, Sides, log_rates

# Why the stepping stopped. A crossing of the floor is reported as the species' position instead.
PAUSED, FINISHED, RAN_AWAY, STALLED = -1, -2, -3, -4

_STAGES = np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B])
_ERROR = np.array(RK45.E)
_DENSE = np.ascontiguousarray(RK45.P.T)
# A dip through the floor and back can fit inside one step, so each step is searched at this many points.
_PROBES = 8


@compiled()
def _combine(weights: Floats, count: int, slopes: Floats, h: float, out: Floats) -> None:
    for i in range(out.size):
        out[i] = 0.0
    for stage in range(count):
        weight = h * weights[stage]
        for i in range(out.size):
            out[i] += weight * slopes[stage, i]


@compiled()
def _moved(curve: Floats, i: int, x: float) -> float:
    """The change in ln B_i over the share x of a step."""
    return x * (curve[0, i] + x * (curve[1, i] + x * (curve[2, i] + x * curve[3, i])))


@compiled()
def _first_crossing(log_b: Floats, curve: Floats, sides: Sides, log_floor: float) -> tuple[int, float]:
    """Who crosses the floor first and at what share of the step, or ``PAUSED`` and 1."""
    who, share = PAUSED, 1.0
    for i in range(log_b.size):
        gap = log_b[i] - log_floor
        reach = abs(curve[0, i]) + abs(curve[1, i]) + abs(curve[2, i]) + abs(curve[3, i])
        sign = 1.0 if sides[i] == ABOVE else -1.0
        if sides[i] == REMOVED or sign * gap > reach:
            continue
        for probe in range(_PROBES):
            low, high = share * probe / _PROBES, share * (probe + 1) / _PROBES
            if sign * (gap + _moved(curve, i, high)) < 0:
                for _ in range(50):
                    middle = 0.5 * (low + high)
                    if sign * (gap + _moved(curve, i, middle)) < 0:
                        high = middle
                    else:
                        low = middle
                who, share = i, high
                break
    return who, share


@compiled()
def advance(
    model: Model,
    sides: Sides,
    log_b: Floats,
    t: float,
    h: float,
    steps: int,
    tolerance: float,
    log_ceiling: float,
    times: Floats,
    rows: Floats,
    filled: int,
    work: Floats,
) -> tuple[int, float, float, int, int]:
    """Try up to ``steps`` steps towards the last of ``times``, moving ``log_b`` and filling in ``rows``.

    ``work`` is 13 rows of scratch. Returns the reason for stopping, the time, the next step size, the number
    of rows filled and the number of steps tried.
    """
    slopes, curve, trial, pressure = work[:7], work[7:11], work[11], work[12]
    log_rates(model, sides, log_b, pressure, slopes[0])
    last_error = 1e-4
    for tried in range(1, steps + 1):
        is_last = h >= times[-1] - t
        if is_last:
            h = times[-1] - t
        for stage in range(1, 7):
            _combine(_STAGES[stage], stage, slopes, h, trial)
            for i in range(trial.size):
                trial[i] += log_b[i]
            log_rates(model, sides, trial, pressure, slopes[stage])
        _combine(_ERROR, 7, slopes, h / tolerance, trial)
        error = 1e-10
        for i in range(trial.size):
            own = abs(trial[i]) / (1.0 + max(model[0][i, LOG_TINY] - log_b[i], 0.0))
            error = max(error, own) if own < 1e10 else 1e10
        if error > 1.0:
            h *= max(0.1, 0.9 * error**-0.2)
            if not h > 1e-300:
                return STALLED, t, h, filled, tried
            continue

        for power in range(4):
            _combine(_DENSE[power], 7, slopes, h, curve[power])
        reason, share = _first_crossing(log_b, curve, sides, model[5])
        if is_last and reason == PAUSED:
            reason = FINISHED
        reached = times[-1] if reason == FINISHED else t + share * h
        while filled < times.size and times[filled] <= reached:
            x = (times[filled] - t) / h
            for i in range(log_b.size):
                rows[filled, i] = -math.inf if sides[i] == REMOVED else log_b[i] + _moved(curve, i, x)
            filled += 1
        for i in range(log_b.size):
            log_b[i] += _moved(curve, i, share)
            slopes[0, i] = slopes[6, i]
            if log_b[i] > log_ceiling and reason < 0:
                reason = RAN_AWAY
        t = reached
        # Weighing in the last error keeps the step steady where stability, not accuracy, limits it.
        h *= min(5.0, 0.9 * error**-0.17 * last_error**0.04)
        last_error = max(error, 1e-4)
        if reason != PAUSED:
            return reason, t, h, filled, tried
    return PAUSED, t, h, filled, steps
