"""A quick estimate of where the posterior lies, from which the sampler's coordinates are measured."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from ecofit.errors import ConvergenceError
from ecofit.fit.growth.engines.posterior.specification import Specification
from ecofit.fit.growth.model import flow
from ecofit.fit.growth.model.growth_model import Values
from ecofit.load.census.records import Floats

_FAR = 1e6


def rough_mode(spec: Specification) -> dict[str, tuple[float, float]]:
    """Each free parameter's mode and SD on its working scale, taking the counts as exact.

    Those of the dispersion are for ln τ, where τ is 1/√dispersion.
    """
    seen = spec.transitions
    log_noise = float(np.log((seen.growth / np.sqrt(seen.duration)).std() + 1e-9))
    found = {}
    if names := spec.model._free:
        starts = _starts(spec)
        for _ in range(2):
            best = min(
                (_mode(spec, start, math.exp(log_noise)) for start in starts), key=lambda fit: fit.cost
            )
            starts, squares = [best.x], np.mean(best.fun[: -len(names)] ** 2)
            log_noise += 0.5 * math.log(squares + 1e-8)
        if squares >= _FAR**2:
            raise ConvergenceError(
                "Growth is undefined at every value of the parameters that was tried. Give them starting values, "
                "and check their priors."
            )
        spreads = np.sqrt(np.diag(np.linalg.pinv(best.jac.T @ best.jac)))
        for name, mode, spread in zip(names, best.x, spreads, strict=True):
            prior = spec.prior[name]
            found[name] = (prior.mean + prior.sd * mode, prior.sd * np.clip(spread, 1e-9, 1))
    error = (2 * seen.growth.size) ** -0.5
    if spec.counting:
        log_noise, error = log_noise - math.log(2) / 2, 2 * error
    for name in spec.noise:
        mean, sd = spec.priors._normal("tau" if name == "dispersion" else name)
        seen_as = log_noise + (name != "sigma") * math.log(spec.interval) / 2
        found[name] = (mean + sd**2 / (sd**2 + error**2) * (seen_as - mean), min(error, sd))
    return found


def _starts(spec: Specification) -> list[Floats]:
    """In prior SDs: the priors' medians or the user's starts, and least squares where those may be far off."""
    model = spec.model
    guesses = [{name: model._parameters[name].start for name in model._free}]
    if any(model._parameters[name].kind == "number" and name not in model._linear for name in model._free):
        guesses.append({name: spec.rough[name].estimate for name in model._free})

    def standardised(name: str, value: float | None) -> float:
        prior = spec.prior[name]
        usable = value is not None and math.isfinite(value) and (not prior.sign or prior.sign * value > 0)
        working = prior.to_working(value) if usable else prior.quantile(0.5)
        return float((np.clip(working, prior.lower, prior.upper) - prior.mean) / prior.sd)

    return [np.array([standardised(*item) for item in guess.items()]) for guess in guesses]


def _expected(spec: Specification, values: Values) -> Any:
    seen = spec.transitions
    if spec.model._is_continuous:
        return flow.moments(spec.model, {**values, "sigma": 0.0}, seen.states[0], seen.inputs, seen.duration)[
            0
        ]
    return spec.drift(values, seen.states, seen.inputs, seen.duration)


def _mode(spec: Specification, start: Floats, noise: float) -> Any:
    model, seen = spec.model, spec.transitions
    priors = {name: spec.prior[name] for name in model._free}
    means, sds, _, lower, upper = np.array(list(priors.values())).T

    def residuals(point: Floats) -> Floats:
        working = dict(zip(priors, means + sds * point, strict=True))
        values = {name: prior.from_working(working[name]) for name, prior in priors.items()}
        misfit = (seen.growth - _expected(spec, values)) / (noise * np.sqrt(seen.duration))
        misfit = np.where(np.isnan(misfit) | np.logical_not(model._allows(values)), _FAR, misfit)
        return np.concatenate([np.clip(misfit, -_FAR, _FAR), point])

    with np.errstate(all="ignore"):
        bounds = (lower - means) / sds, (upper - means) / sds
        return least_squares(residuals, np.clip(start, *bounds), bounds=bounds, max_nfev=100)
