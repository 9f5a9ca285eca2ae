"""The growth models as PyMC graphs.

Every number that belongs to a series or a prior is a ``pm.Data``, so one compiled model serves all series.
Abundances are natural logs less ``centre``, which leaves the sampler the same task in any units.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ecofit.fit.sampling import quietly

with quietly():
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

# exp(θ·ln(B/K)) is held below e to this power, so that a wild proposal is rejected and not NaN.
_STEEPEST = 60.0


class Structure(NamedTuple):
    """What a compiled model cannot change. ``observation`` is None without counting error.

    ``room`` is the number of time steps that a state-space model has variables for.
    """

    free: tuple[str, ...]
    observation: str | None = None
    stationary: bool = False
    room: int = 0


def build(structure: Structure, values: Mapping[str, Any], time: Any = None) -> Any:
    """The model, holding ``values``; see ``Target.data``. ``time`` labels the true abundances."""
    with pm.Model(coords=None if time is None else {"time": time}) as model:
        data = {name: pm.Data(name, value) for name, value in values.items()}
        found = {"theta": data.get("fixed_theta")}
        for name in structure.free:
            if name != "K":
                found[name] = _parameter(name, data[f"{name}_prior"], structure.stationary)
        if structure.observation is None:
            _exact_counts(found, data)
        else:
            _counts_with_error(structure, found, data, dims=None if time is None else "time")
    return model


def _parameter(name: str, prior: Any, stationary: bool) -> Any:
    if name in ("theta", "rate"):
        return pm.Normal(name, prior[0], prior[1])
    if name == "alpha" and stationary:
        # Only a population with α below 2 settles around K.
        log_value = pm.TruncatedNormal("log_alpha", prior[0], prior[1], upper=math.log(2))
    else:
        log_value = pm.Normal(f"log_{name}", prior[0], prior[1])
    return pm.Deterministic(name, pt.exp(log_value))


def _off_zero(theta: Any) -> Any:
    return pt.switch(pt.abs(theta) < 1e-9, 1e-9, theta)


def _box_cox(x: Any, theta: Any) -> Any:
    theta = _off_zero(theta)
    return pt.expm1(pt.minimum(theta * x, _STEEPEST)) / theta


def _power_mean(x: Any, theta: Any) -> Any:
    """The K at which growth from these log abundances would average zero."""
    theta = _off_zero(theta)
    return pt.log1p(theta * _box_cox(x, theta).mean()) / theta


def _log_capacity(data: Any, alpha: Any, balance: Any, mean_growth: Any, error: Any) -> Any:
    """ln K less the centre, with its normal prior.

    The data fix the mean growth rate, about α·(ln K − ``balance``), to within ``error``. So K is tight if α
    is large and loose if it is small: a funnel. The sampler moves K's offset from its rough conditional
    mean, in rough conditional SDs, instead.
    """
    mean, sd = data["K_prior"][0] - data["centre"], data["K_prior"][1]
    variance = 1 / ((alpha / error) ** 2 + sd**-2)
    middle = variance * (alpha * (alpha * balance + mean_growth) / error**2 + mean / sd**2)
    width = pt.sqrt(variance)
    log_k = middle + width * pm.Normal("K_offset", (mean - middle) / width, sd / width)
    pm.Deterministic("K", pt.exp(log_k + data["centre"]))
    return log_k


def _exact_counts(found: dict[str, Any], data: Any) -> None:
    x, growth, sigma = data["log_abundance"], data["observed_growth"], found["sigma"]
    if "rate" in found:
        expected = found["rate"] + pt.zeros_like(x)
    else:
        theta, alpha = found["theta"], found["alpha"]
        log_k = _log_capacity(data, alpha, _power_mean(x, theta), growth.mean(), sigma / data["root_n"])
        expected = -alpha * _box_cox(x - log_k, theta)
    pm.Normal("growth", expected, sigma, observed=growth, shape=x.shape)


def _counts_with_error(structure: Structure, found: dict[str, Any], data: Any, dims: str | None) -> None:
    # The counting variance that is estimated, and the rough variance of each log count about the truth.
    excess = found["tau"] ** 2 if "tau" in found else 1 / found["dispersion"] if "dispersion" in found else 0.0
    precision = data["known_precision"] / (1 + excess * data["known_precision"])
    if "alpha" in found:
        alpha, process = found["alpha"], found["sigma"] ** 2
        counting = alpha**2 * (excess + data["typical_variance"])
        balance = _power_mean(data["rough"], found["theta"] * process / (process + 2 * counting))
        error = pt.sqrt(process + counting) / data["root_n"]
        found["log_K"] = _log_capacity(data, alpha, balance, data["mean_growth"], error)
    x = _states(structure, found, data["rough"], precision)
    padded = pt.set_subtensor(pt.zeros(structure.room)[: x.shape[0]], x)
    pm.Deterministic("true_abundance", pt.exp(padded + data["centre"]), dims=dims)

    at, counts = data["counted_at"], data["observed_count"]
    log_mean, options = x[at] + data["centre"], {"observed": counts, "shape": counts.shape}
    if structure.observation == "lognormal":
        pm.LogNormal("count", log_mean, precision[at] ** -0.5, **options)
    elif structure.observation == "poisson":
        pm.Poisson("count", pt.exp(log_mean), **options)
    else:
        pm.NegativeBinomial("count", mu=pt.exp(log_mean), alpha=found["dispersion"], **options)


def _states(structure: Structure, found: dict[str, Any], rough: Any, precision: Any) -> Any:
    """The true log abundances, whose density is added to the model.

    Each is an offset from the precision-weighted mean of its prediction and its count. The offsets are
    process noise where σ is small and counting error where τ is small, so neither end is a funnel.
    """
    names = ["rate"] if "rate" in found else ["theta", "alpha", "log_K"]
    curve, sigma = [found[name] for name in names], found["sigma"]

    def predict(x: Any, *curve: Any) -> Any:
        return x + curve[0] if len(curve) == 1 else x - curve[1] * _box_cox(x - curve[2], curve[0])

    offset = pm.Normal("state_offset", shape=structure.room)[: rough.shape[0]]
    if structure.stationary:
        spread = sigma**2 / (found["alpha"] * (2 - found["alpha"]))
        first_variance = 1 / (precision[0] + 1 / spread)
        first = first_variance * (precision[0] * rough[0] + found["log_K"] / spread)
    else:
        first_variance, first = 1 / precision[0], rough[0]
    first = first + pt.sqrt(first_variance) * offset[0]
    variance = 1 / (precision[1:] + sigma**-2)
    later = pytensor.scan(
        lambda weight, push, x, *curve: weight * predict(x, *curve) + push,
        sequences=[variance / sigma**2, variance * precision[1:] * rough[1:] + pt.sqrt(variance) * offset[1:]],
        outputs_info=[first],
        non_sequences=curve,
    )[0]
    x = pt.concatenate([first[None], later])

    noise = (later - predict(x[:-1], *curve)) / sigma
    density = (pt.log(variance / sigma**2) - noise**2).sum() / 2 + pt.log(first_variance) / 2
    if structure.stationary:
        density += _log_stationary(first - found["log_K"], found["theta"], spread)
    pm.Potential("dynamics", density + (offset**2).sum() / 2)
    return x


def _log_stationary(distance: Any, theta: Any, variance: Any) -> Any:
    """The log density, less a constant, of ln(B/K) when (B/K)^θ is gamma with mean 1 and variance θ²v."""
    z = theta * distance
    apart = pt.switch(pt.abs(z) < 1e-3, 1e-3, pt.minimum(z, _STEEPEST))
    well = distance**2 * pt.switch(pt.abs(z) < 1e-3, 0.5 + z / 6, (pt.expm1(apart) - apart) / apart**2)
    inverse = theta**2 * variance
    shape = 1 / pt.maximum(inverse, 0.01)
    exact = pt.gammaln(shape) - (shape - 0.5) * pt.log(shape) + shape - math.log(2 * math.pi) / 2
    return -well / variance - pt.log(variance) / 2 - pt.switch(inverse < 0.01, inverse / 12, exact)
