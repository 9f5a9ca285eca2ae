"""What exact counts show: a growth rate for each step, and what it started from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ecofit.core.text import counted
from ecofit.errors import InputError
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.model.inputs import inputs_at, removals_at
from ecofit.load.census.records import Census, Floats, Ints

# Logs that differ by less than this differ by rounding alone.
ROUNDING = 1e-11


class ModelTransitions(NamedTuple):
    """``states`` are ln N at the start of each step and at each lag; ``start`` indexes the census there.

    ``growth`` counts what was removed. ``log_jacobian`` turns its density into that of the next log count.
    ``duration`` is in the unit of the model's rates.
    """

    states: list[Floats]
    growth: Floats
    inputs: dict[str, Floats]
    removals: Floats
    start: Ints
    log_jacobian: float
    duration: Floats


def model_transitions(model: GrowthModel, census: Census, history: int | None = None) -> ModelTransitions:
    """The steps that the model can use; or with ``history``, those that any map with so many lags can use."""
    start, positive = census._transitions().start, census.abundance > 0
    for lag in range(1, max(model._lags, history or 0) + 1):
        start = start[np.isin(start - lag, census._transitions().start)]
    if history is None and bridges_gaps(model):
        start = np.flatnonzero(positive[:-1] & positive[1:])
    counts, times = census.abundance, census.time[start]
    removals = removals_at(model, census, times)
    restored = np.log1p(removals / counts[start + 1])
    states = [np.log(counts[start - lag]) for lag in range(model._lags + 1)]
    growth = np.log(counts[start + 1]) + restored - states[0]
    duration = np.diff(census.time)[start] if model._is_continuous else census.gap[start + 1]
    return ModelTransitions(
        states, growth, inputs_at(model, census, times), removals, start, -restored.sum(), duration
    )


def bridges_gaps(model: GrowthModel) -> bool:
    return model._is_continuous or (model.law == "exponential" and model._is_nested)


def usable_transitions(model: GrowthModel, census: Census, history: int | None = None) -> ModelTransitions:
    found = model_transitions(model, census, history)
    n = found.growth.size
    distinct = 1 + (np.diff(np.sort(found.states[-1])) > ROUNDING).sum()
    if reason := refusal(
        model, n, distinct, steady=not n or float(np.ptp(found.growth / found.duration)) < ROUNDING
    ):
        raise InputError(reason)
    refuse_constant_covariates(model, found.inputs)
    return found


def refusal(model: GrowthModel, n: int, distinct: int, *, steady: bool) -> str:
    """Why ``n`` transitions, from so many ``distinct`` abundances and perhaps all alike, cannot be fitted."""
    shaping = min(sum(name in model._law.parameters for name in model._free), 3) * (not model.columns)
    least = len(model._free) + 1 + (len(model._free) > 2)
    if n < least:
        if bridges_gaps(model):
            return (
                f"Only {counted(n, 'transition')} (two successive positive counts); the {model._title} model needs "
                f"{least}. Add censuses, or fit a simpler model."
            )
        return (
            f"Only {counted(n, 'transition')} (two positive counts one time step apart); the {model._label} model "
            f"needs {least}. Zeros and gaps break the chain: add censuses, check the step, fit a simpler model, or "
            "bridge gaps with --dynamics continuous."
        )
    if steady and distinct == 1:
        return "Abundance is constant, so it shows nothing of how growth depends on it."
    if steady:
        return "The growth rate is the same at every step, so there is no density dependence or noise to fit."
    if distinct < shaping:
        return (
            f"The transitions start from fewer than {shaping} distinct abundances, too few to shape the "
            f"{model._label} curve. Fit a model with fewer parameters."
        )
    return ""


def refuse_constant_covariates(model: GrowthModel, inputs: dict[str, Floats]) -> None:
    for name in model.covariates:
        if model._coefficient(name) in model._free and not np.ptp(inputs[name]):
            raise InputError(
                f"{name!r} is the same at every step, so its effect cannot be seen. Leave it out."
            )
