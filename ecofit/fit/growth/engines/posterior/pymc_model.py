"""Any growth model in PyMC. Users get it to extend, and the engine samples it."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ecofit.errors import InputError
from ecofit.fit.growth.engines.posterior.specification import Specification
from ecofit.fit.growth.engines.posterior.transforms import parameters
from ecofit.fit.sampling import quietly, without_compiler

with quietly():
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

_TAKEN = "growth count expected_growth extra_growth true_abundance offsets transition census chain draw dynamics unseen"
_NEWTON_STEPS = 12


def pymc_model(spec: Specification) -> Any:
    model, seen = spec.model, spec.transitions
    if taken := [name for name in model._free if name in _TAKEN.split()]:
        raise InputError(f"The PyMC model has its own variable {taken[0]!r}. Rename that parameter.")
    with without_compiler(), pm.Model(coords=spec.coords) as built:
        extra = pm.Data("extra_growth", np.zeros(seen.growth.size), dims="transition")
        values = parameters(spec)
        if model._law.positive:
            pm.Potential("law's condition", pt.switch(model._allows(values, pt), 0.0, -np.inf))
        states = [pt.constant(state) for state in seen.states]
        if spec.latent:
            x, log_density = _true_states(spec, values, extra)
            real = x[np.flatnonzero(spec.steps.shown)]
            states = [real[seen.start - lag] for lag in range(model._lags + 1)]
        rate = extra + model._growth(values, states, seen.inputs, pt)
        expected = pm.Deterministic("expected_growth", rate, dims="transition")
        if not spec.latent:
            mean, sd = expected * seen.duration, spec.noise_sd(values, pt)
            pm.Normal("growth", mean, sd, observed=seen.growth, dims="transition")
            return built

        pm.Potential("dynamics", log_density)
        if not spec.counting:
            return built
        pm.Deterministic("true_abundance", pt.exp(real), dims="time")
        at, observed = spec.counted_at, {"observed": spec.counts, "dims": "census"}
        if not spec.keeps_zeros:
            error = pt.sqrt(values.get("tau", 0) ** 2 + spec.steps.known_variance[at] + 1e-24)
            pm.LogNormal("count", x[at], error, **observed)
        elif "dispersion" in values:
            pm.NegativeBinomial("count", mu=pt.exp(x[at]), alpha=values["dispersion"], **observed)
        else:
            pm.Poisson("count", pt.exp(x[at]), **observed)
    return built


def _true_states(spec: Specification, values: dict[str, Any], extra: Any) -> tuple[Any, Any]:
    """ln N at every step, and its log density with the Jacobian.

    Each state is offset from a blend of the law's prediction and the count, weighted by their precisions. So
    offsets are process noise where σ is small and counting error where τ is small, and neither is a funnel.
    """
    steps, first, flows = spec.steps, spec.model._lags + 1, spec.model._is_continuous
    counted, noise = ~np.isnan(steps.count), spec.noise_sd(values, pt)
    unknown = ~counted | bool(spec.counting)
    rough, variance = spec.log_counts
    variance = variance + spec.counting_variance(values)
    if flows:
        pm.modelcontext(None).add_coord("unseen", np.flatnonzero(unknown))
        offsets = pm.Flat("offsets", dims="unseen")[np.maximum(np.cumsum(unknown) - 1, 0)]
        precision, pull = _guides(spec, values, pt.as_tensor(variance))
        # Like the noise, half of it comes before each short step and half after.
        extra = (
            extra[np.cumsum(steps.shown[:-1] & ~steps.skipped) - 1]
            * (steps.duration + np.append(steps.duration[1:], 0))
            / 2
        )
    else:
        offsets, precision, pull = pm.Flat("offsets", dims="time"), 1.0 * counted / variance, 0.0
    level, shape, spread = _settled(spec, values) if spec.stationary else (0, 0, np.inf)
    # Removals are taken as linear in ln N, near the count.
    near = rough[first:]
    stretch = 1 + steps.removals * np.exp(-near)
    predicted = pt.concatenate([pt.ones(first) / spread, 1 / (noise * stretch) ** 2])
    sd = 1.0 * unknown / pt.sqrt(predicted + precision)
    weights, unblended = sd**2 * predicted, rough + sd * offsets + sd**2 * pull
    gains = weights[first:] * stretch
    rests = unblended[first:] + gains * (extra - near - np.log(stretch))
    # A flow has no cliff, since it cannot overshoot.
    bend, cliffs = pt.constant(np.float64(0)), pt.zeros(rough.size)
    if not flows:
        # How far an offset must move the next prediction for the next count to notice.
        leeway = pt.concatenate([pt.sqrt(values["sigma"] ** 2 + variance[1:]) / sd[:-1], [1e100]])
        bend, cliffs = _cliffs(spec, values, leeway)

    def eased(x: Any, bend: Any, cliff: Any) -> tuple[Any, Any]:
        return (x, 1.0) if flows else _eased(x, bend, cliff)

    def step(known: dict[str, Any], gain: Any, rest: Any, cliff: Any, duration: Any, *others: Any) -> Any:
        now, states = dict(zip(steps.inputs, others, strict=False)), others[len(steps.inputs) :][::-1]
        blend = rest + gain * (states[0] + spec.drift(known, states, now, duration, pt))
        return eased(blend, known["the bend"], cliff)[0]

    early = unblended[:first] + weights[:first] * (level - rough[:first])
    start = eased(early, bend, cliffs[:first])[0]
    taps = {"initial": start if first > 1 else start[0], "taps": list(range(-first, 0))}
    sequences = [gains, rests, cliffs[first:], *map(pt.constant, [steps.duration, *steps.inputs.values()])]
    after = loop(step, values | {"the bend": bend}, sequences=sequences, outputs_info=[taps])
    x = pt.concatenate([start, after])
    states = [x[first - 1 - lag : -1 - lag] for lag in range(first)]
    mean = spec.drift(values, states, steps.inputs, steps.duration, pt)
    blended = pt.concatenate([early, rests + gains * (states[0] + mean)])
    log_density = pt.log((sd * eased(blended, bend, cliffs)[1])[np.flatnonzero(unknown)]).sum()
    if spec.stationary:
        log_density += _log_stationary(x[0] - level, shape, spread)
    restored = pt.log1p(steps.removals * pt.exp(-after)) if spec.model.removals else 0
    each = pm.logp(pm.Normal.dist(extra + mean, noise), after + restored - states[0]) - restored
    return x, log_density + each[np.flatnonzero(~steps.skipped)].sum()


def _guides(spec: Specification, values: dict[str, Any], variance: Any) -> tuple[Any, Any]:
    """What the next count says of each state of a flow: a precision, and that times the move from the rough path.

    The law is taken as linear on the way there. That shapes only the sampler's coordinates.
    """
    steps, rough = spec.steps, spec.log_counts[0]
    every = np.arange(rough.size)
    ahead = spec.counted_at[np.minimum(spec.counted_at.searchsorted(every), spec.counted_at.size - 1)]
    elapsed, taken = (np.append(0, np.cumsum(each)) for each in (steps.duration, steps.removals))
    left, removed = (np.maximum(total[ahead] - total, 0) for total in (elapsed, taken))
    aim = rough[ahead] + np.log1p(removed * np.exp(-rough[ahead]))
    middle, inputs = (
        (rough + aim) / 2,
        {name: np.append(each, each[-1]) for name, each in steps.inputs.items()},
    )
    growth, (slope,), _ = spec.model._derivatives(values, [pt.constant(middle)], inputs, pt)
    power = pt.minimum(slope * left, 2.0) - 1e-9
    kept, average = pt.exp(power), pt.expm1(power) / power
    # A state within an interval already holds half the noise of its next step.
    noisy = np.maximum(left - np.append(steps.duration, 0) / 2, 0)
    spread = variance[ahead] + values["sigma"] ** 2 * noisy * average * (1 + kept) / 2
    weight = 1.0 * (ahead >= every) * kept / spread
    return weight * kept, weight * (aim - middle - kept * (rough - middle) - growth * left * average)


def _cliffs(spec: Specification, values: dict[str, Any], leeway: Any) -> tuple[Any, Any]:
    """A ``bend`` and each ``cliff``, such that the law is too steep for a state x where bend·x > cliff."""
    model = spec.model
    at = pt.log(values["K"]) if model._is_named and "K" in values else pt.constant(np.float64(spec.centre))
    usual = {name: column.mean() for name, column in spec.transitions.inputs.items()}
    _, slopes, curvatures = model._derivatives(values, [at] * (model._lags + 1), usual, pt)
    squared = pt.as_tensor(sum(slopes) ** 2 + 1e-8)
    bend = sum(slopes) * sum(curvatures.values()) / squared
    return bend, bend * at + pt.log((pt.sqrt(squared + 1) + leeway) / pt.sqrt(squared))


def _eased(x: Any, bend: Any, cliff: Any) -> tuple[Any, Any]:
    """x, held back beyond a cliff so that growth is linear in it and not exponential; and the slope of that."""
    beyond = 4 * (bend * x - cliff)
    depth, reach = pt.softplus(beyond) / 4, bend / (bend**2 + 0.01)
    return x - reach * (depth - pt.log1p(depth)), 1 - reach * bend * depth / (1 + depth) * pt.exp(
        beyond - 4 * depth
    )


def loop(step: Callable[..., Any], values: dict[str, Any], **options: Any) -> Any:
    """``pytensor.scan``, with the parameters as the first argument of ``step``."""
    n = len(values)
    # Older releases return updates too, and newer ones warn unless told not to.
    newer = "return_updates" in inspect.signature(pytensor.scan).parameters
    found = pytensor.scan(
        lambda *given: step(dict(zip(values, given[-n:], strict=True)), *given[:-n]),
        non_sequences=list(values.values()),
        **options | ({"return_updates": False} if newer else {}),
    )
    return found if newer else found[0]


def _settled(spec: Specification, values: dict[str, Any]) -> tuple[Any, Any, Any]:
    """The level, shape and variance of ``terms.Settled``. The last is NaN if there is no stable equilibrium."""
    model = spec.model

    def closer(known: dict[str, Any], level: Any) -> Any:
        growth, (slope,), _ = model._derivatives(known, [level], {}, pt)
        return level + pt.maximum(pt.minimum(growth / (abs(slope) + 1e-12), 1), -1)

    if model._is_named:
        level = pt.log((model._fixed | values)["K"])
    else:
        level = loop(closer, values, outputs_info=[np.float64(spec.centre)], n_steps=_NEWTON_STEPS)[-1]
    growth, (slope,), curvatures = model._derivatives(values, [level], {}, pt)
    variance = values["sigma"] ** 2 / (-slope * (2 if model._is_continuous else 2 + slope))
    return level, curvatures[0, 0] / slope, pt.switch(abs(growth) < 1e-6, variance, np.nan)


def _log_stationary(distance: Any, shape: Any, variance: Any) -> Any:
    """The log density, less a constant, of ln(N/K) when (N/K)^t is gamma with mean 1 and variance t²v."""
    z = shape * distance
    apart = pt.switch(pt.abs(z) < 1e-3, 1e-3, z)
    well = distance**2 * pt.switch(pt.abs(z) < 1e-3, 0.5 + z / 6, (pt.expm1(apart) - apart) / apart**2)
    inverse = shape**2 * variance
    k = 1 / pt.maximum(inverse, 0.01)
    exact = pt.gammaln(k) - (k - 0.5) * pt.log(k) + k - math.log(2 * math.pi) / 2
    return -well / variance - pt.log(variance) / 2 - pt.switch(inverse < 0.01, inverse / 12, exact)
