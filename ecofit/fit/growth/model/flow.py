"""Growth in continuous time, d ln N = g(N)·dt + σ·dW, as a chain of short steps.

Each step follows the law without noise, and gets half its noise before and half after (Strang's splitting). The error
falls as the square of the step. There is none for a law that is linear in ln N, nor for a θ-logistic without noise.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from ecofit.fit.growth.model.expression import nonzero
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.load.census.records import Floats, Ints

# In the usual interval between censuses; and the fewest and most in any one.
SUBSTEPS, _FEWEST, _MOST = 4, 2, 60


def substeps(intervals: Floats, usual: float, each: int = SUBSTEPS) -> Ints:
    return np.asarray(
        np.clip(np.ceil(each * intervals / usual - 0.2), _FEWEST, _MOST * each // SUBSTEPS), np.int64
    )


def step(
    model: GrowthModel,
    values: Values,
    states: Any,
    inputs: Values,
    duration: Any,
    library: Any = np,
    *,
    slopes: bool = True,
) -> tuple[Any, list[Any], dict[tuple[int, int], Any]]:
    """The change in ln N without noise, with derivatives as from ``GrowthModel._derivatives`` if ``slopes`` are wanted.

    For a map it is the law itself, whatever the ``duration``.
    """
    if not model._is_continuous:
        return model._derivatives(values, states, inputs, library)
    with np.errstate(all="ignore"):
        move = _richards if bends_evenly(model) else _runge_kutta
        change, *rest = move(model, values, states[0], inputs, duration, library, slopes)
    return (change, [rest[0] - 1], {(0, 0): rest[1]}) if slopes else (change, [], {})


def return_rate(model: GrowthModel, values: Values, centre: Any, inputs: Values, library: Any = np) -> Any:
    """How quickly a departure fades: α for a θ-logistic, and otherwise the law's slope at the ``centre``."""
    growth, (slope,), curvatures = model._derivatives(values, [centre], inputs, library)
    return _shape(model, values, slope, curvatures[0, 0]) * growth - slope if bends_evenly(model) else -slope


def half_noise(rate: Any, duration: Any, library: Any = np) -> Any:
    """The variance over σ² at each end of a step. It is about half the ``duration``."""
    rate = nonzero(rate)
    return library.tanh(rate * duration) / (2 * rate)


def cumulants(
    model: GrowthModel, values: Values, x: Any, inputs: Values, duration: Any, rate: Any, parts: int
) -> tuple[Any, Any, Any, Any]:
    """The change in ln N over an interval cut into ``parts``, to first order in σ², given the ``return_rate``.

    They are the change without noise; what noise adds to its mean, and its variance, over σ²; and its third cumulant
    over σ⁴.
    """
    half = half_noise(rate, duration / parts)
    now, shift, variance, third = x, 0.0, half, 0.0
    for left in range(parts, 0, -1):
        change, (slope,), curvatures = step(model, values, [now], inputs, duration / parts)
        now, kept, bend = now + change, 1 + slope, curvatures[0, 0] * variance
        shift = kept * shift + bend / 2
        third = kept * kept * (kept * third + 3 * bend * variance)
        variance = kept * kept * variance + half * (2 if left > 1 else 1)
    return now - x, shift, variance, third


def moments(model: GrowthModel, values: Values, x: Any, inputs: Values, duration: Any) -> tuple[Any, Any]:
    """Nearly the mean and variance of the change in ln N over a whole interval. ``values`` hold ``sigma``."""
    rate = return_rate(model, values, np.mean(x), inputs)
    change, shift, variance, _ = cumulants(model, values, x, inputs, duration, rate, 2 * SUBSTEPS)
    return change + values["sigma"] ** 2 * shift, values["sigma"] ** 2 * variance


def _richards(
    model: GrowthModel, values: Values, x: Any, inputs: Values, duration: Any, library: Any, slopes: bool
) -> Any:
    """Under a θ-logistic N^−θ follows a linear equation, which is solved. A population may explode, giving NaN."""
    if model._is_theta_logistic:
        known = {**model._fixed, **values}
        growth, theta = model._growth(values, [x], inputs, library), nonzero(known["theta"])
        added = sum(known[model._coefficient(name)] * inputs[name] for name in model.covariates)
        rate = nonzero(-known["alpha"] - theta * added)
    else:
        growth, (slope,), curvatures = model._derivatives(values, [x], inputs, library)
        theta = nonzero(_shape(model, values, slope, curvatures[0, 0]))
        rate = nonzero(slope - theta * growth)
    faded = library.expm1(rate * duration)
    shift = growth * (-theta * faded / rate)
    change = library.log1p(shift) / -theta
    return (change, kept := (1 + faded) / (1 + shift), theta * kept * (kept - 1)) if slopes else (change,)


def _runge_kutta(
    model: GrowthModel, values: Values, x: Any, inputs: Values, duration: Any, library: Any, slopes: bool
) -> Any:
    """The classic fourth-order step. Each stage carries its first two derivatives in x."""
    stage, total = [0.0, 0.0, 0.0], [0.0, 1.0, 0.0]
    for reach, weight in ((0, 1), (0.5, 2), (0.5, 2), (1, 1)):
        moved, *rest = (reach * duration * part for part in stage)
        if slopes:
            growth, (slope,), curvatures = model._derivatives(values, [x + moved], inputs, library)
            stage = [growth, slope * (1 + rest[0]), curvatures[0, 0] * (1 + rest[0]) ** 2 + slope * rest[1]]
        else:
            stage = [model._growth(values, [x + moved], inputs, library)]
        total = [so_far + weight / 6 * duration * part for so_far, part in zip(total, stage, strict=False)]
    return total


def _shape(model: GrowthModel, values: Values, slope: Any, curvature: Any) -> Any:
    if model._is_theta_logistic:
        return {**model._fixed, **values}["theta"]
    return curvature * slope / (slope * slope + 1e-300)


@functools.lru_cache(maxsize=64)
def bends_evenly(model: GrowthModel) -> bool:
    """Whether the law is a θ-logistic, however written: its curvature over its slope is the same at every N."""
    rng = np.random.default_rng(0)
    values, inputs = (
        {name: rng.uniform(0.3, 0.9, (3, 1)) for name in names} for names in (model._free, model._inputs)
    )
    x = np.linspace(-8, 12, 12) + np.zeros((3, 1))
    _, (slope,), curvatures = model._derivatives(values, [x], inputs)
    with np.errstate(all="ignore"):
        return bool(np.ptp(_shape(model, values, slope, curvatures[0, 0]) + 0 * x, axis=1).max() < 1e-9)
