"""The growth models in PyMC: spelt out for users to extend, and fused into one term for speed."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ecofit.fit.growth.engines.posterior import layout, operation
from ecofit.fit.growth.engines.posterior.priors import LINEAR
from ecofit.fit.growth.engines.posterior.target import Target
from ecofit.fit.growth.state_space.terms import LOG_K, PARAMETER_COUNT
from ecofit.fit.sampling import quietly

with quietly():
    import pymc as pm
    import pytensor.tensor as pt


def fused_model(size: int) -> Any:
    """Any model with up to ``size`` coordinates, once its data are set from ``layout.arrays``."""
    with pm.Model() as model:
        data = [pm.Data(name, np.zeros((2, 2))) for name in ("series", "settings")]
        pm.Potential("log_posterior", operation.log_posterior(pm.Flat("coordinates", shape=size), *data))
    return model


def open_model(target: Target) -> Any:
    """The same posterior in the same coordinates, with each prior and likelihood a term of its own."""
    data, has_states = layout.arrays(target), target.choice.observation_error
    with pm.Model(coords=target.coords) as model:
        free = pm.Flat("coordinates", shape=layout.coordinate_count(data["settings"]))
        values = operation.values(free, value_count(target), *data.values())
        pm.Potential("change_of_variables", values[-1])
        found = {
            name: pm.Deterministic(name, value, dims="time" if value.ndim else None)
            for name, value in named_values(target, values, pt).items()
        }
        for name in target.free:
            working = found[name] if name in LINEAR else pt.log(found[name])
            pm.Potential(f"{name}_prior", _log_normal(working, *target.priors._normal(name)))

        x = values[PARAMETER_COUNT:-1] if has_states else data["series"][layout.ROUGH]
        distance, theta = x - values[LOG_K], found.get("theta", target.choice.theta)
        expected = pm.Data("extra_growth", np.zeros(len(target.coords["transition"])), dims="transition")
        if "rate" in found:
            expected += found["rate"]
        else:
            expected -= found["alpha"] * _box_cox(distance[:-1] if has_states else distance, theta)
        expected = pm.Deterministic("expected_growth", expected, dims="transition")
        if not has_states:
            pm.Normal(
                "growth", expected, found["sigma"], observed=target.transitions.growth, dims="transition"
            )
            return model
        pm.Potential("dynamics", _log_normal(x[1:] - x[:-1], expected, found["sigma"]).sum())
        if target.choice.stationary:
            variance = found["sigma"] ** 2 / (found["alpha"] * (2 - found["alpha"]))
            pm.Potential("start", _log_stationary(distance[0], theta, variance))
        _observe_counts(target, found, x[target.counted_at] + target.centre)
    return model


def value_count(target: Target) -> int:
    return PARAMETER_COUNT + (target.problem.count.size if target.choice.observation_error else 0) + 1


def named_values(target: Target, values: Any, library: Any) -> dict[str, Any]:
    """The kernel's values, along the last axis, as users know them. ``library`` is NumPy or PyTensor's."""
    named = {name: values[..., layout.SLOTS[name]] for name in target.free}
    named |= {name: library.sqrt(named[name]) for name in ("sigma", "tau") if name in named}
    if "K" in named:
        named["K"] = library.exp(named["K"] + target.centre)
    if "dispersion" in named:
        named["dispersion"] = 1 / named["dispersion"]
    if target.choice.observation_error:
        named["true_abundance"] = library.exp(values[..., PARAMETER_COUNT:-1] + target.centre)
    return named


def _observe_counts(target: Target, found: dict[str, Any], log_mean: Any) -> None:
    observed = {"observed": target.counts, "dims": "census"}
    if target.choice.observation == "lognormal":
        pm.LogNormal("count", log_mean, pt.sqrt(found.get("tau", 0) ** 2 + target.known_variance), **observed)
    elif target.choice.observation == "poisson":
        pm.Poisson("count", pt.exp(log_mean), **observed)
    else:
        pm.NegativeBinomial("count", mu=pt.exp(log_mean), alpha=found["dispersion"], **observed)


def _log_normal(value: Any, mean: Any, sd: Any) -> Any:
    return pm.logp(pm.Normal.dist(mean, sd), value)


def _box_cox(x: Any, theta: Any) -> Any:
    theta = pt.switch(pt.abs(theta) < 1e-9, 1e-9, theta)
    return pt.expm1(theta * x) / theta


def _log_stationary(distance: Any, theta: Any, variance: Any) -> Any:
    """The log density, less a constant, of ln(B/K) when (B/K)^θ is gamma with mean 1 and variance θ²v."""
    z = theta * distance
    apart = pt.switch(pt.abs(z) < 1e-3, 1e-3, z)
    well = distance**2 * pt.switch(pt.abs(z) < 1e-3, 0.5 + z / 6, (pt.expm1(apart) - apart) / apart**2)
    inverse = theta**2 * variance
    shape = 1 / pt.maximum(inverse, 0.01)
    exact = pt.gammaln(shape) - (shape - 0.5) * pt.log(shape) + shape - math.log(2 * math.pi) / 2
    return -well / variance - pt.log(variance) / 2 - pt.switch(inverse < 0.01, inverse / 12, exact)
