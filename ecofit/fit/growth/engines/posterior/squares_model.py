"""The PyMC model of a growth curve, a density response or a harvested stock."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ecofit.core.checks import check_choice, check_number
from ecofit.errors import InputError
from ecofit.fit.growth.engines.posterior.priors import LOGNORMAL, NORMAL, GrowthPriors, Prior
from ecofit.fit.growth.engines.posterior.transforms import variable
from ecofit.fit.growth.engines.squares.descent import descend, slopes
from ecofit.fit.growth.engines.squares.solution import Solution
from ecofit.fit.growth.likelihoods.scatter import CountScatter
from ecofit.fit.growth.likelihoods.squares import Squares
from ecofit.fit.sampling import quietly, without_compiler
from ecofit.load.census.records import Floats

with quietly():
    import pymc as pm
    import pytensor.tensor as pt


def squares_model(solution: Solution, settings: Any, *, dependent: bool) -> tuple[Any, dict[str, Prior]]:
    """The model of one data set, and its priors. If errors are ``dependent``, they fade over ``memory`` intervals."""
    problem, scatter = solution.problem, solution.problem.scatter
    dependent = dependent and problem.lapse is not None
    priors, used = _priors(problem, settings, dependent), np.flatnonzero(scatter.used[:, 0])
    allowed = solution.allowance(0.95, dependent=dependent)
    with without_compiler(), pm.Model(coords={"observation": used}) as model:
        values = _parameters(solution, priors, float(np.sqrt(allowed.variance.mean())))
        if problem.model._law.positive:
            pm.Potential("law's condition", pt.switch(problem.model._allows(values, pt), 0.0, -np.inf))
        expected = pm.Deterministic("expected", problem.expected(values, 0, pt)[used], dims="observation")
        if isinstance(scatter, CountScatter):
            counts: dict[str, Any] = {"observed": scatter.observed[used, 0], "dims": "observation"}
            if "dispersion" in priors:
                size = variable(
                    "dispersion", priors["dispersion"], math.log(min(scatter.dispersion, 100)), 0.5
                )
                pm.NegativeBinomial("observed", mu=expected, alpha=size, **counts)
            else:
                pm.Poisson("observed", expected, **counts)
            return model, priors

        correlation, kept = float(allowed.correlation[0]), 0.0
        centre = math.log(math.sqrt(allowed.variance.mean() / allowed.inflation[0]) * scatter.unit[0])
        if dependent:
            memory = variable(
                "memory", priors["memory"], near := -math.log(-math.log(max(correlation, 0.1))), 0.6
            )
            lapse = problem.lapse[used, 0]  # type: ignore[index]
            kept = np.isfinite(lapse) * pt.exp(-np.minimum(lapse, 1e6) / memory)
            # The data fix what is new in each error far better than the errors' whole spread.
            centre += pt.log(math.expm1(-2 / math.exp(near)) / pt.expm1(-2 / memory)) / 2
        sigma = variable("sigma", priors["sigma"], centre, 1 / math.sqrt(used.size))
        unit = scatter.unit[0]
        seen, mean = unit * scatter.target[used, 0], unit * scatter.evened(expected, 0, pt)
        carried = kept * (seen - mean)[np.arange(used.size) - 1]
        pm.Normal("observed", mean + carried, sigma * pt.sqrt(1 - kept**2), observed=seen, dims="observation")
    return model, priors


def _priors(problem: Squares, settings: Any, dependent: bool) -> dict[str, Prior]:
    if not isinstance(settings, Mapping | None):
        raise InputError("priors must be a dict of settings, such as {'theta_sd': 1, 'K_median': 0.8}.")
    usual, scatter = {}, problem.scatter
    for name, scale in problem.scales.items():
        unit, least, most = (float(np.ravel(part)[0]) for part in (scale.unit, scale.least, scale.most))
        prior = Prior(math.log(unit), scale.spread, 1) if scale.logged else Prior(0, scale.spread * unit)
        if name in problem.model._parameters and problem.model._parameters[name].kind == "power":
            prior = Prior(GrowthPriors.theta_mean, GrowthPriors.theta_sd)
        usual[name] = prior.between(least, most)
    if not isinstance(scatter, CountScatter):
        spread = min(float(np.std(scatter.target, where=scatter.used)), 1) * scatter.unit[0]
        usual |= {"sigma": Prior(math.log(spread / 10), 2, 1)}
        usual |= {"memory": Prior(0, 1.5, 1)} if dependent else {}
    elif scatter.free:
        usual["dispersion"] = Prior(math.log(10), 2, 1)
    known = {
        f"{name}_{word}": (name, word)
        for name, prior in usual.items()
        for word in (NORMAL, LOGNORMAL)[prior.sign]
    }
    for key, value in (settings or {}).items():
        name, word = known[check_choice("prior setting", key, known)]
        value = check_number(key, value, above=None if word == "mean" else 0)
        if word.endswith("sd"):
            usual[name] = usual[name]._replace(sd=value)
        else:
            usual[name] = usual[name]._replace(mean=math.log(value) if word == "median" else value)
    return usual


def _parameters(solution: Solution, priors: dict[str, Prior], noise: float) -> dict[str, Any]:
    """Each is measured from where the posterior's mode and curvature expect it, given those before."""
    problem, names = solution.problem, list(solution.problem.scales)
    means, sds = (
        np.array([getattr(priors[name], part) for name in names])[:, None, None] for part in ("mean", "sd")
    )

    def working(position: Floats, sets: Any) -> Floats:
        values = problem.values(position, sets)
        return np.array([priors[name].to_working(values[name]) for name in names])

    def surprise(position: Floats, rows: Any) -> Floats:
        return np.concatenate(
            [problem.residuals(position, 0 * rows) / noise, (working(position, 0 * rows) - means) / sds]
        )

    starts = solution.known[:, 0]
    bounds = np.repeat(problem.bounds, len(starts), axis=1)
    found = descend(surprise, starts, bounds, len(problem.scatter.used), rounds=100, tolerance=1e-7)
    mode = found.position[[found.squares.argmin()]]
    change = slopes(surprise, mode, problem.sets)[:, 1:, 0]
    centres, stretch = (slopes(working, mode, problem.sets)[:, :, 0][:, part] for part in (0, slice(1, None)))
    # α comes after θ and K, and is measured along its ridge, so only its own coordinate's stretch counts.
    order = np.argsort(
        [(name == "alpha") + 2 * (name == problem.multiplier) for name in names], kind="stable"
    )
    covariance = np.linalg.inv(change.T @ change) * np.outer(np.diag(stretch), np.diag(stretch))
    root = np.linalg.cholesky(covariance[np.ix_(order, order)])
    pulls = np.eye(len(names)) - np.diag(root)[:, None] * np.linalg.inv(root)
    values = {name: float(column[0]) for name, column in problem.fixed.items() if not np.isnan(column[0])}
    moved: list[Any] = []
    for place, at in enumerate(order):
        name, prior = names[at], priors[names[at]]
        centre = centres[at] + sum(pull * move for pull, move in zip(pulls[place], moved, strict=False))
        if name == "alpha" and problem.straightened:
            centre += pt.log(
                problem.bend(values, 0, pt) / problem.bend(problem.values(mode, problem.sets), 0)[0]
            )
        if name == problem.multiplier:
            used = np.flatnonzero(problem.scatter.used[:, 0])
            unscaled = pt.log(problem.expected(values | {name: 1.0}, 0, pt)[used]).sum() / used.size
            centre = (
                math.log(solution.values[name][0])
                + np.log(solution.expected[used] / solution.values[name]).mean()
                - unscaled
            )
        values[name] = variable(name, prior, centre, root[place, place])
        moved.append((pt.log(values[name]) if prior.sign else values[name]) - centres[at])
    return values
