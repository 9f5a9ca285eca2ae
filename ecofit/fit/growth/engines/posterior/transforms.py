"""A model's parameters as PyMC variables: each has its plain prior, and a transform that suits the sampler.

In their own units these posteriors have funnels and cliffs. So a parameter that multiplies the law is measured
from its regression estimate, given the others. A transform leaves the posterior as it is: a poor one costs only
speed.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ecofit.fit.growth.engines.posterior.priors import Prior
from ecofit.fit.growth.engines.posterior.rough_mode import rough_mode
from ecofit.fit.growth.engines.posterior.specification import Specification, pymc_name
from ecofit.fit.sampling import quietly

with quietly():
    import pymc as pm
    import pytensor.tensor as pt
    from pymc.logprob.transforms import Transform

# Tails are stretched beyond so many units.
_TAIL = 2.0


def parameters(spec: Specification) -> dict[str, Any]:
    """Add every free parameter to the model in context."""
    model, seen, priors, near = spec.model, spec.transitions, spec.prior, rough_mode(spec)
    values = {}
    for name in spec.noise:
        # Linear where large, because the data fix the sum of the noises far better than their ratio.
        power = -2 if name == "dispersion" else 1
        width, (mode, error) = priors[name].sd / abs(power), near[name]
        centre, unit = _inverse_softplus(width / error), math.exp(mode) * error / width
        values[name] = variable(name, priors[name], centre, width, unit, power)
    last = sorted(model._linear, key=lambda name: not priors[name].sign)
    values |= {name: variable(name, priors[name], *near[name]) for name in model._free if name not in last}

    sizes = [math.exp(near[name][0]) if priors[name].sign else priors[name].sd for name in last]
    origin, (states, growth, variance) = values | dict.fromkeys(last, 0.0), _likely_steps(spec, values, near)
    base = model._growth(origin, states, seen.inputs, pt) + np.zeros(seen.growth.size)
    columns = [
        (model._growth(origin | {name: size}, states, seen.inputs, pt) - base) / size
        for name, size in zip(last, sizes, strict=True)
    ]
    # The lower triangle of the normal equations, with the priors, reduced from the last row up.
    gram = [[pt.sum(a * b) / variance for b in columns[: i + 1]] for i, a in enumerate(columns)]
    pulls = [pt.sum(column * (growth - base)) / variance for column in columns]
    for i, prior in enumerate(priors[name] for name in last):
        mean = prior.from_working(prior.mean)
        sd = abs(mean) * math.expm1(min(prior.sd, 20)) if prior.sign else prior.sd
        gram[i][i], pulls[i] = gram[i][i] + sd**-2, pulls[i] + mean / sd**2
    for k in reversed(range(len(last))):
        for i in range(k):
            pulls[i] -= gram[k][i] / gram[k][k] * pulls[k]
            for j in range(i + 1):
                gram[i][j] -= gram[k][i] / gram[k][k] * gram[k][j]
    for k, name in enumerate(last):
        estimate = (pulls[k] - sum(gram[k][i] * values[last[i]] for i in range(k))) / gram[k][k]
        prior, error = priors[name], 1 / pt.sqrt(gram[k][k])
        if prior.sign:
            # Smoothly above 0, however firmly the data pull the other way.
            score = prior.sign * estimate / error
            values[name] = variable(
                name, prior, _inverse_softplus((score + pt.sqrt(score**2 + 4)) / 2), 1.0, error, 1
            )
        else:
            values[name] = variable(name, prior, estimate, error)
    return values


class _Standardised(Transform):
    """The variable's last inputs are a ``centre``, a ``width`` and a ``unit``.

    With a ``power``, the variable's root of that order is unit·softplus(centre + width·z): linear where the data
    limit it, and logarithmic near 0. Otherwise its working scale is centre + width·z, with stretched tails.
    """

    name = "standardised"
    ndim_supp = 0

    def __init__(self, prior: Prior, power: float) -> None:
        self.prior, self.power = prior, power
        self.bounds = [
            (side, end) for side, end in ((-1, prior.lower), (1, prior.upper)) if math.isfinite(end)
        ]

    def backward(self, value: Any, *inputs: Any) -> Any:
        working = self._working(value, *inputs[-3:])[0]
        return self.prior.sign * pt.exp(working) if self.prior.sign else working

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        working, log_slope = self._working(value, *inputs[-3:])
        return log_slope + working if self.prior.sign else log_slope

    def forward(self, value: Any, *inputs: Any) -> Any:
        centre, width, unit = inputs[-3:]
        within, soft = pt.log(self.prior.sign * value) if self.prior.sign else value, self._softness(width)
        free = within - sum(
            side * soft * pt.log1mexp(side * (within - end) / soft) for side, end in self.bounds
        )
        if self.power:
            return (_inverse_softplus(pt.exp(free / self.power) / unit) - centre) / width
        return _TAIL * pt.arcsinh((free - centre) / (_TAIL * width))

    def _working(self, z: Any, centre: Any, width: Any, unit: Any) -> tuple[Any, Any]:
        """The value on the working scale, and the log of its slope in ``z``."""
        if self.power:
            log_size = pt.log(pt.softplus(centre + width * z))
            free = self.power * (pt.log(unit) + log_size)
            log_slope = pt.log(abs(self.power) * width) - log_size - pt.softplus(-centre - width * z)
        else:
            free, log_slope = centre + _TAIL * width * pt.sinh(z / _TAIL), pt.log(width * pt.cosh(z / _TAIL))
        working, soft = free, self._softness(width)
        for side, end in self.bounds:
            push = pt.softplus(side * (free - end) / soft)
            working, log_slope = working - side * soft * push, log_slope - push
        if len(self.bounds) == 2:
            log_slope += pt.log1mexp((self.prior.lower - self.prior.upper) / soft)
        return working, log_slope

    def _softness(self, width: Any) -> Any:
        """The distance over which a bound is felt."""
        return pt.minimum(width / 4 if self.power else width, (self.prior.upper - self.prior.lower) / 2)


def variable(name: str, prior: Prior, centre: Any, width: Any, unit: Any = 1.0, power: float = 0) -> Any:
    """A prior that is cut off lacks its constant."""
    transform = _Standardised(prior, power)

    def logp(value: Any, *_: Any) -> Any:
        working = pt.log(prior.sign * value) if prior.sign else value
        density = pm.logp(pm.Normal.dist(prior.mean, prior.sd), working) - abs(prior.sign) * working
        return pt.switch((working < prior.lower) | (working > prior.upper), -np.inf, density)

    return pm.CustomDist(
        pymc_name(name),
        *(pt.as_tensor(one).astype("float64") for one in (centre, width, unit)),
        logp=logp,
        random=lambda *_, rng, size: prior.from_working(prior.quantile(rng.random(size))),
        support_point=lambda rv, size, *inputs: transform.backward(pt.zeros_like(rv), *inputs),
        default_transform=transform,
        class_name="Truncated" * prior.is_cut + "Log" * abs(prior.sign) + "Normal",
    )


def _likely_steps(
    spec: Specification, values: dict[str, Any], near: dict[str, tuple[float, float]]
) -> tuple[list[Any], Any, Any]:
    """States and growth rates, narrowed by the share of their spread that is counting error, and their noise."""
    seen, process = spec.transitions, values["sigma"] ** 2 * spec.interval
    growth = seen.growth / seen.duration
    if spec.model._is_continuous:
        # The change over an interval understates a flow's rate, so its rough curve stands in for the data.
        rough = {name: spec.prior[name].from_working(near[name][0]) for name in spec.model._free}
        growth = spec.model._growth(rough, seen.states, seen.inputs) + 0 * growth
    if not spec.counting:
        return [pt.constant(state) for state in seen.states], growth, process / spec.interval**2
    counting = spec.counting_variance(values) + np.median(spec.log_counts[1][spec.counted_at])
    spread = spec.steps.guess.var()
    real = 1 / (1 + counting / (process + spread * pt.exp(-4 * counting / spread)))
    states = [spec.centre + pt.sqrt(real) * (state - spec.centre) for state in seen.states]
    return states, pt.sqrt(real) * growth, (process + counting) / spec.interval**2


def _inverse_softplus(size: Any) -> Any:
    return size + pt.log1mexp(-size)
